const [LEFT, TOP, ROW, PLOT] = [460, 40, 26, 340];

/** A bar for each ratio, with a line where the two would take the same time. */
export function chart(results) {
  const most = Math.max(1.2, ...results.map(({ ratio }) => ratio));
  const x = (ratio) => (LEFT + (ratio / most) * PLOT).toFixed(1);
  const [width, height] = [LEFT + PLOT + 60, TOP + results.length * ROW + 30];
  const rows = results.map(({ label, peer, ratio }, index) => {
    const y = TOP + index * ROW;
    return [
      `<text x="${LEFT - 10}" y="${y + 14}" text-anchor="end">${label} vs ${peer}</text>`,
      `<rect x="${LEFT}" y="${y}" width="${(x(ratio) - LEFT).toFixed(1)}" height="18" fill="${ratio > 1 ? "#c9772b" : "#3572a5"}"/>`,
      `<text x="${LEFT + PLOT + 12}" y="${y + 14}">${ratio.toFixed(2)}</text>`,
    ].join("");
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13">
<title>pipewright's time over each peer's</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="${width / 2}" y="22" text-anchor="middle" font-weight="bold">pipewright's time over the peer's (shorter is faster)</text>
${rows.join("\n")}
<path d="M${x(1)} ${TOP - 6}V${height - 26}" stroke="#888" stroke-dasharray="3 3"/>
<text x="${x(1)}" y="${height - 10}" text-anchor="middle">same time</text>
</svg>
`;
}
