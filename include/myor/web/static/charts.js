// Draws each figure.chart with uPlot. Figures become numbers only to be plotted: the legend shows their text.
const COLOURS = ["#2f7ed8", "#e07b00", "#1a9e77", "#c2529d", "#8a6fdf", "#8c8c3c"];
const HEIGHT = 210;

function draw(figure) {
  figure.hidden = false;
  const { title, dates, series } = JSON.parse(figure.querySelector("script").textContent);
  const ink = "#7d8898"; // reads on light, on dark and on paper
  const axis = { stroke: ink, grid: { stroke: "#8883", width: 1 }, ticks: { show: false } };
  const text = (texts) => (_plot, _value, _series, at) => texts[at ?? texts.length - 1] || "–";
  const width = () => figure.querySelector("figcaption").clientWidth;
  const day = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 10);
  const plot = new uPlot(
    {
      width: width(),
      height: HEIGHT,
      padding: [8, 36, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      axes: [
        { ...axis, space: 76, size: 30, values: (_plot, ticks) => ticks.map((tick) => (tick % 86400 ? null : day(tick))) },
        { ...axis, size: 56 },
      ],
      series: [
        { label: "Published", value: text(dates) },
        ...Object.entries(series).map(([label, texts], at) => ({
          label,
          stroke: COLOURS[at % COLOURS.length],
          width: 1.5,
          spanGaps: true,
          points: { show: dates.length < 40 },
          value: text(texts),
        })),
      ],
    },
    [
      dates.map((date) => Date.parse(date) / 1000),
      ...Object.values(series).map((texts) => texts.map((each) => (each ? Number(each) : null))),
    ],
    figure,
  );
  plot.ctx.canvas.setAttribute("role", "img");
  plot.ctx.canvas.setAttribute("aria-label", `Chart: ${title}. The table has the figures.`);
  new ResizeObserver(() => plot.setSize({ width: width(), height: HEIGHT })).observe(figure);
}

document.querySelectorAll("figure.chart").forEach(draw);
