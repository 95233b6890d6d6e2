// What the site needs beyond TypeDoc's options: titles, headings, links between parts, and a check
// of links.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Application, CommentTag, Converter, ReflectionKind, Renderer } from 'typedoc';

/** The headings of core's page, by where an export is declared. The first that fits is taken. */
const CATEGORIES = [
  [/\/sets\/src\//, 'Sets'],
  [/\/core\/src\/plan(ner)?\//, 'Plans'],
  [/\/core\/src\/(function\/|compose\/|random)/, 'Writing a function'],
  [/\/core\/src\//, 'The two parties'],
];

/** Each page's group in the sidebar, in the order of the README's tables, whose headings name them. */
function groupsOfPages() {
  const tables = readFileSync('README.md', 'utf8').split('## Documentation')[1].split('\n\n');
  return tables.flatMap((table) => {
    const group = /^\| (.*?) +\|/.exec(table)?.[1];
    const pages = group ? [...table.matchAll(/\((docs\/[\w-]+\.md)\)/g)] : [];
    return pages.map(([, path]) => ({ path, group }));
  });
}

/** The notes that lie beside some packages. */
function notes() {
  const paths = readdirSync('packages').map((name) => `packages/${name}/README.md`);
  return paths.filter(existsSync).map((path) => ({ path, group: 'Notes on the code' }));
}

/** TypeDoc's entry to the plugin. */
export function load(app) {
  const categories = new Map();
  const pages = [...groupsOfPages(), ...notes()];
  app.on(Application.EVENT_BOOTSTRAP_END, () => {
    const groups = [...new Set(pages.map(({ group }) => group))];
    app.options.setValue(
      'projectDocuments',
      pages.map(({ path }) => path),
    );
    app.options.setValue('groupOrder', [...groups, ...app.options.getValue('groupOrder')]);
    for (const name of readdirSync('docs').filter((file) => file.endsWith('.md'))) {
      if (pages.some(({ path }) => path === `docs/${name}`)) continue;
      app.logger.error(`The README's tables leave out docs/${name}.`);
    }
  });

  // A guide is named by its heading, where TypeDoc would use its file's name.
  app.converter.on(Converter.EVENT_CREATE_DOCUMENT, (_, page) => {
    page.frontmatter.group = pages.find(({ path }) => path === `${page.name}.md`)?.group;
    page.name = /^# (.+)/.exec(page.content[0]?.text)?.[1] ?? page.name;
  });

  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, declaration) => {
    if (!declaration.parent?.kindOf(ReflectionKind.Module)) return;
    const file = context.getSymbolFromReflection(declaration)?.declarations?.[0].getSourceFile();
    const [, text] = CATEGORIES.find(([path]) => path.test(file?.fileName)) ?? [];
    if (text) categories.set(declaration, text);
  });
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, () => {
    for (const [declaration, text] of categories) {
      const { comment } = declaration.signatures?.[0] ?? declaration;
      comment?.blockTags.push(new CommentTag('@category', [{ kind: 'text', text }]));
    }
  });

  // A comment may link to another part's export, such as PepsiError, without importing it.
  app.converter.addUnknownSymbolResolver(({ symbolReference }, { project }) => {
    const path = symbolReference?.path?.map((part) => part.path);
    const found = (path ? project.children : [])
      .map((module) => module.getChildByName(path))
      .filter((target) => target && !target.kindOf(ReflectionKind.Reference));
    return found.length === 1 ? { target: found[0] } : undefined;
  });

  app.renderer.on(Renderer.EVENT_END, ({ outputDirectory }) => {
    for (const link of brokenLinks(outputDirectory)) app.logger.error(link);
  });
}

/** TypeDoc lets some through, such as a link to an anchor of the same page. */
function* brokenLinks(site) {
  const pages = readdirSync(site, { recursive: true }).filter((name) => name.endsWith('.html'));
  for (const page of pages.filter((name) => !name.startsWith('media'))) {
    const base = pathToFileURL(join(site, page));
    const html = readFileSync(base, 'utf8');
    for (const href of new Set(html.match(/(?<=<a [^>]*href=")[^"]+/g))) {
      const url = new URL(href, base);
      if (url.protocol !== 'file:') continue;
      const anchor = url.pathname.endsWith('.html') && decodeURIComponent(url.hash.slice(1));
      if (existsSync(url) && (!anchor || readFileSync(url, 'utf8').includes(` id="${anchor}"`))) {
        continue;
      }
      yield `${page} has a broken link to ${href}`;
    }
  }
}
