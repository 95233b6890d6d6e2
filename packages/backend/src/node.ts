/** Whether this is Node, where alone an addon can run. */
export const IN_NODE: boolean = typeof process === 'object' && process.versions?.node !== undefined;

/** Node's `require` for the module at a URL, in a way that a bundler for browsers passes over. */
export async function requireFrom(url: string): Promise<(id: string) => unknown> {
  const name = 'node:module';
  const loaded: unknown = await import(/* @vite-ignore */ /* webpackIgnore: true */ name);
  return (loaded as typeof import('node:module')).createRequire(url);
}
