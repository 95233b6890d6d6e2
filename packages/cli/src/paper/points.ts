import { EXPERIMENTS, PAPER_WEIGHT, type Experiment } from './published.js';

/** What a chart varies: the Hamming weight, the server's size or the client's. */
export type Axis = 'h' | 'n' | 'm';

/** The server's time, and both messages without keys, as the paper counts them. */
export interface Cost {
  readonly seconds: number;
  readonly bytes: number;
}

/** One run of one experiment. */
export interface Point {
  readonly experiment: Experiment;
  readonly n: number;
  readonly m: number;
  /** Pinned, or else the planner's choice. */
  readonly h?: number;
  /** The charts that it lies on. */
  readonly axes: readonly Axis[];
  readonly paper?: Cost;
  /** Absent if it did not fit. */
  measured?: Cost & { readonly keyBytes: number; readonly hammingWeight: number };
}

const BASE_SIZE = 2 ** 20;
const WEIGHTS = [4, 6, PAPER_WEIGHT, 12, 16];

/** Every published row, and the runs that fill the charts on a smaller machine. The paper's first row is first. */
export function pointsUpTo(largest: number): Point[] {
  const base = Math.min(BASE_SIZE, largest);
  const paperAt = ({ published }: Experiment, n: number, m: number): Cost | undefined => {
    const row = published.find(([log, clientSize]) => 2 ** log === n && clientSize === m);
    return row && { seconds: row[2], bytes: row[3] * 1e6 };
  };

  const bySize = EXPERIMENTS.flatMap((experiment) => {
    const { published, clientSize } = experiment;
    const sizes = [
      ...published.map(([log, m]) => [2 ** log, m]),
      ...published.map(([, m]) => [base, m]),
      [Math.ceil(base / 16), clientSize],
    ];
    return [...new Map(sizes.map((pair) => [pair.join(), pair])).values()].map(([n, m]): Point => {
      const axes = [...(m === clientSize ? ['n'] : []), ...(n === base ? ['m'] : [])] as Axis[];
      return { experiment, n, m, axes, paper: paperAt(experiment, n, m) };
    });
  });
  const [experiment] = EXPERIMENTS;
  const byWeight = WEIGHTS.map((h): Point => {
    const m = experiment.clientSize;
    const paper = h === PAPER_WEIGHT ? paperAt(experiment, base, m) : undefined;
    return { experiment, n: base, m, h, axes: ['h'], paper };
  });
  const order = (point: Point): number => EXPERIMENTS.indexOf(point.experiment);
  bySize.sort((a, b) => order(a) - order(b) || a.n - b.n || a.m - b.m);
  const headline = bySize.find(({ n, m }) => n === base && m === experiment.clientSize)!;
  return [headline, ...byWeight, ...bySize.filter((point) => point !== headline)];
}
