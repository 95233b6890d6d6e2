import { defineConfig } from 'vite';

export default defineConfig({
  base: './',
  // The backend loads its library by a dynamic import, which only a module worker has.
  worker: { format: 'es' },
});
