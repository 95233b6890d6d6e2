import { defineConfig } from 'vite';

export default defineConfig({
  base: './',
  // The backend loads its library by a dynamic import, which only a module worker has.
  worker: { format: 'es' },
  // The dev server does not look into workers by itself, and would reload in the middle of a query.
  optimizeDeps: { entries: ['src/worker.js'] },
  // The origin must be the one that pepsi serve is told to allow.
  server: { host: '127.0.0.1', port: 5173, strictPort: true },
  preview: { host: '127.0.0.1', port: 5173, strictPort: true },
});
