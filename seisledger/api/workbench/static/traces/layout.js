// Where rows and times lie in a record section, in CSS pixels.

export const LABEL_PX = 168;
export const AXIS_PX = 38;
const [LEAST_ROW_PX, THINNEST_ROW_PX, TALLEST_ROW_PX] = [30, 4, 220];

/** `scene.rowsShown` is a number, "all", or "auto" for as many as stay easy to read. */
export function layoutOf(scene, width, height, scrollTop) {
  const { rows, fromS, toS, rowsShown } = scene;
  const [plotWidth, plotHeight] = [Math.max(1, width - LABEL_PX), Math.max(1, height - AXIS_PX)];
  const share = plotHeight / Math.max(1, Math.min(rows.length, Number(rowsShown) || Infinity));
  const least = rowsShown === "auto" ? LEAST_ROW_PX : THINNEST_ROW_PX;
  const rowPx = Math.max(least, Number(rowsShown) ? share : Math.min(TALLEST_ROW_PX, share));
  const first = Math.max(0, Math.floor(scrollTop / rowPx));
  const pxPerS = plotWidth / (toS - fromS);
  const lanes = rows.slice(first, Math.ceil((scrollTop + plotHeight) / rowPx)).map((row, at) => {
    const top = (first + at) * rowPx - scrollTop;
    return { row, top, middle: top + rowPx / 2, bottom: top + rowPx };
  });
  const axisTimeAt = (x) => fromS + (x - LABEL_PX) / pxPerS;
  return {
    width,
    height,
    plotWidth,
    plotHeight,
    rowPx,
    pxPerS,
    lanes,
    axisTimeAt,
    xOf: (row, timeS) => LABEL_PX + (timeS - row.zeroS - fromS) * pxPerS,
    timeAt: (row, x) => row.zeroS + axisTimeAt(x),
    laneAt: (y) => (y < plotHeight ? lanes.find(({ top, bottom }) => y >= top && y < bottom) : undefined),
  };
}

export function clipToPlot(pen, { plotWidth, plotHeight }) {
  pen.beginPath();
  pen.rect(LABEL_PX, 0, plotWidth, plotHeight);
  pen.clip();
}
