// Names each guide by its heading, where TypeDoc would use its file's name.
import { Converter } from 'typedoc';

/** TypeDoc's entry to the plugin. */
export function load(app) {
  app.converter.on(Converter.EVENT_CREATE_DOCUMENT, (_, page) => {
    page.name = /^# (.+)/.exec(page.content[0]?.text)?.[1] ?? page.name;
  });
}
