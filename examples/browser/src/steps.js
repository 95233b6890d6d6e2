import { $ } from './dom.js';

/** The list of steps, with a running clock on the one under way. */
export class Steps {
  #current;
  #clock;

  reset() {
    for (const item of $('steps').children) {
      delete item.dataset.state;
      item.querySelector('span').textContent = '';
    }
  }

  begin(step) {
    this.stop('done');
    const item = $('steps').querySelector(`[data-step="${step}"]`);
    const start = performance.now();
    const show = () => {
      const seconds = (performance.now() - start) / 1000;
      item.querySelector('span').textContent = `${seconds.toFixed(1)} s`;
    };
    item.dataset.state = 'busy';
    // Without a value, a bar moves by itself.
    item.querySelector('progress')?.removeAttribute('value');
    this.#current = { item, show };
    this.#clock = setInterval(show, 100);
  }

  advance(share) {
    this.#current?.item.querySelector('progress')?.setAttribute('value', share);
  }

  stop(state) {
    if (!this.#current) return;
    clearInterval(this.#clock);
    this.#current.show();
    this.#current.item.dataset.state = state;
    this.#current = undefined;
  }
}
