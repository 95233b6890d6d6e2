/** The trade-offs as one SVG image: time above and bytes below, against h, n and m. All text in it is ours. */
import type { Axis, Cost, Point } from './points.js';
import { EXPERIMENTS } from './published.js';

const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#8a6d00'];
const [WIDTH, HEIGHT, LEFT, TOP, GAP] = [260, 200, 70, 90, 60];
const AXES: Readonly<Record<Axis, string>> = {
  h: 'weight h',
  n: "server's size n",
  m: "client's size m",
};
const MEASURES = [
  { title: 'server, s', of: ({ seconds }: Cost): number => seconds },
  { title: 'MB, without keys', of: ({ bytes }: Cost): number => bytes / 1e6 },
];

/** Places a number on a logarithmic axis. */
type Scale = (value: number) => number;

function logScale(least: number, most: number, from: number, to: number): Scale {
  const span = Math.log(most / least) || 1;
  return (value) => Math.round(from + ((to - from) * Math.log(value / least)) / span);
}

const text = (x: number, y: number, content: string, anchor = 'middle'): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`;

/** A line through some places. The paper's is dashed, with hollow marks. */
function curve(places: readonly (readonly number[])[], colour: string, isPaper: boolean): string {
  const marks = places.map(([x, y]) => `<circle cx="${x}" cy="${y}" r="3.5"/>`).join('');
  const line = `<polyline points="${places.join(' ')}" fill="none"${isPaper ? ' stroke-dasharray="4 3"' : ''}/>`;
  return `<g stroke="${colour}" stroke-width="1.5" fill="${isPaper ? 'white' : colour}">${line}${marks}</g>`;
}

/** The points that a chart against one axis shows. */
function pointsOn(all: readonly Point[], axis: Axis): Point[] {
  return all
    .filter(({ axes, paper, measured }) => axes.includes(axis) && (paper ?? measured))
    .sort((a, b) => a[axis]! - b[axis]!);
}

/** Says what stays the same along an axis. */
function fixedOn(points: readonly Point[], axis: Axis): string {
  const listed = (sizes: string[]): string => [...new Set(sizes)].join(' or ');
  const n = `n = ${listed(points.map((point) => showSize(point.n)))}`;
  const m = `m = ${listed(points.map((point) => String(point.m)))}`;
  return { h: `${n}, ${m}`, n: m, m: n }[axis];
}

function panel(points: readonly Point[], axis: Axis, of: (cost: Cost) => number): string {
  const title = text(WIDTH / 2, HEIGHT + 36, `${AXES[axis]}, at ${fixedOn(points, axis)}`);
  const xs = [...new Set(points.map((point) => point[axis]!))];
  const ys = points.flatMap(({ paper, measured }) =>
    [paper, measured].flatMap((cost) => (cost ? of(cost) : [])),
  );
  const low = Math.floor(Math.log10(Math.min(...ys)));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(...ys))));
  const x = logScale(Math.min(...xs), Math.max(...xs), 14, WIDTH - 14);
  const y = logScale(10 ** low, 10 ** high, HEIGHT, 0);

  const grid = Array.from({ length: high - low + 1 }, (_, at) => {
    const value = Number(`1e${low + at}`);
    return `<path d="M0 ${y(value)}h${WIDTH}" stroke="#ddd"/>${text(-6, y(value) + 4, String(value), 'end')}`;
  });
  const ticks = xs.map((value) =>
    text(x(value), HEIGHT + 17, axis === 'n' ? showSize(value) : String(value)),
  );
  const curves = EXPERIMENTS.flatMap((experiment, at) =>
    (['paper', 'measured'] as const).map((kind) => {
      const own = points.filter((point) => point.experiment === experiment && point[kind]);
      return curve(
        own.map((point) => [x(point[axis]!), y(of(point[kind]!))]),
        COLOURS[at],
        kind === 'paper',
      );
    }),
  );
  return [...grid, ...ticks, title, ...curves].join('');
}

/** A power of two as `2^20`, and any other size in full. */
export function showSize(size: number): string {
  return Number.isInteger(Math.log2(size)) ? `2^${Math.log2(size)}` : String(size);
}

/** Draws what was measured beside what was published. */
export function drawCharts(points: readonly Point[]): string {
  const sample = (x: number, y: number, name: string, colour: string, isPaper: boolean): string =>
    curve(
      [
        [x, y],
        [x + 26, y],
      ],
      colour,
      isPaper,
    ) + text(x + 36, y + 4, name, 'start');
  const legend = [
    ...EXPERIMENTS.map(({ title }, at) => sample(LEFT + 170 * at, 24, title, COLOURS[at], false)),
    sample(LEFT, 52, 'this machine', '#333', false),
    sample(LEFT + 170, 52, "the paper, on its authors' machine", '#333', true),
  ];
  // An axis along which nothing was run, and the paper has one figure, has nothing to show.
  const axes = (Object.keys(AXES) as Axis[]).filter(
    (axis) => new Set(pointsOn(points, axis).map((point) => point[axis])).size > 1,
  );
  const rows = MEASURES.map(({ title, of }, row) => {
    const top = TOP + row * (HEIGHT + GAP + 10);
    const panels = axes.map(
      (axis, column) =>
        `<g transform="translate(${LEFT + column * (WIDTH + GAP)} ${top})">${panel(pointsOn(points, axis), axis, of)}</g>`,
    );
    return `<g transform="translate(20 ${top + HEIGHT / 2}) rotate(-90)">${text(0, 0, title)}</g>${panels.join('\n')}`;
  });
  const [width, height] = [LEFT + 3 * WIDTH + 2 * GAP + 20, TOP + 2 * (HEIGHT + GAP)];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13">`,
    "<title>The server's time and the bytes sent, against h, n and m</title>",
    '<rect width="100%" height="100%" fill="white"/>',
    ...legend,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
