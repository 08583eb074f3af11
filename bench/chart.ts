export interface Bar {
  label: string;
  copy: number;
  index: number;
  total: number;
}

const [LEFT, WIDTH, ROW, TOP] = [210, 440, 34, 58];
const PARTS = [
  { name: 'XML to staging', colour: '#2a6f97' },
  { name: 'Index and analyze', colour: '#e09f3e' },
  { name: 'Hashes, sync and start-up', colour: '#8d99ae' },
];

/** Stacked bars of seconds, as SVG. */
export function chartOf(title: string, bars: Bar[]): string {
  const scale = WIDTH / Math.max(...bars.map(({ total }) => total));
  const box = (x: number, y: number, width: number, height: number, fill: string): string =>
    `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;
  const text = (x: number, y: number, words: string, attributes = ''): string =>
    `<text x="${x.toFixed(1)}" y="${y}"${attributes}>${words}</text>`;

  const legend = PARTS.flatMap(({ name, colour }, index) => [
    box(LEFT + 150 * index, 34, 10, 10, colour),
    text(LEFT + 150 * index + 15, 44, name),
  ]);
  const rows = bars.flatMap(({ label, copy, index, total }, row) => {
    const y = TOP + ROW * row;
    const edges = [0, copy, copy + index, Math.max(total, copy + index)].map((seconds) => LEFT + seconds * scale);
    const parts = PARTS.map(({ colour }, part) => box(edges[part], y, edges[part + 1] - edges[part], 24, colour));
    return [
      text(LEFT - 10, y + 17, label, ' text-anchor="end"'),
      ...parts,
      text(edges[3] + 8, y + 17, `${total.toFixed(1)} s`),
    ];
  });
  const [width, height] = [LEFT + WIDTH + 70, TOP + ROW * bars.length + 6];
  const head = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="13">`;
  return [
    head,
    box(0, 0, width, height, '#fff'),
    text(10, 20, title, ' font-weight="bold"'),
    ...legend,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
