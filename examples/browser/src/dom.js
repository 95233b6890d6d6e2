/** The element with this id. */
export const $ = (id) => document.getElementById(id);

/** A new element. A child that is a string becomes text, whatever it holds. */
export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}
