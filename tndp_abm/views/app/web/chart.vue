<template>
  <figure class="tndp-chart">
    <figcaption>
      <h2 v-if="chart.title">{{ chart.title }}</h2>
      <span v-for="(series, i) in chart.series.filter((s) => s.name)" :key="i">
        <i class="tndp-swatch" :class="`tndp-${series.kind}`" :style="{ background: series.color }"></i>{{ series.name }}
      </span>
    </figcaption>
    <div ref="area">
      <svg role="img" :aria-label="`${chart.y.label} by ${chart.x.label}`">
        <g v-for="tick in chart.y.ticks" :key="`y${tick[0]}`" :transform="`translate(0 ${y(tick[0])})`">
          <line class="tndp-grid" :x1="left" :x2="right" />
          <text :x="left - 7" dy="0.35em" text-anchor="end">{{ tick[1] }}</text>
        </g>
        <text v-for="tick in chart.x.ticks" :key="`x${tick[0]}`" :x="x(tick[0])" :y="bottom + 17" text-anchor="middle">{{ tick[1] }}</text>
        <text class="tndp-label" :x="(left + right) / 2" :y="height - 4" text-anchor="middle">{{ chart.x.label }}</text>
        <text class="tndp-label" :transform="`translate(12 ${bottom / 2 + 4}) rotate(-90)`" text-anchor="middle">{{ chart.y.label }}</text>
        <path v-if="until !== null && steps.size === 2" :d="between" :fill="chart.series[0].color" opacity="0.2" />
        <svg :x="left - 4" y="2" :width="inner[0]" :height="inner[1]" :viewBox="`${left - 4} 2 ${inner.join(' ')}`">
          <path
            v-for="(series, i) in chart.series" :key="i" :d="still[i] || path(series)" :class="`tndp-${series.kind}`"
            :fill="series.kind === 'bars' ? series.color : 'none'" :stroke="series.kind === 'bars' ? 'none' : series.color"
            :style="series.kind === 'dots' && series.x.length > 100 ? { strokeWidth: 3.5 } : null"
          />
        </svg>
        <g v-for="[at, name] in stops" :key="`stop${at}`" :transform="`translate(${left} ${y(at)})`">
          <line class="tndp-stop-rule" :x2="right - left" /><text class="tndp-stop-name" x="2" :dy="y(at) < 22 ? 12 : -3">{{ name }}</text>
        </g>
        <circle
          v-for="series in chart.series.filter((s) => s.kind === 'line')" :key="series.color"
          :cx="x(series.x.at(-1))" :cy="y(series.y.at(-1))" r="5" :fill="series.color"
        />
        <line v-if="until > chart.x.low && until < chart.x.high" class="tndp-now" :x1="x(until)" :x2="x(until)" y1="8" :y2="bottom" />
      </svg>
    </div>
  </figure>
</template>

<script>
module.exports = {
  data: () => ({ width: 300, height: 200 }),
  mounted() {
    this.observer = new ResizeObserver(([area]) => {
      this.width = area.contentRect.width;
      this.height = area.contentRect.height;
    });
    this.observer.observe(this.$refs.area);
  },
  beforeDestroy() {
    this.observer.disconnect();
  },
  computed: {
    chart() {
      return JSON.parse(this.json);
    },
    // The size of the part within the axes, outside which nothing is drawn.
    inner() {
      return [Math.max(1, this.right - this.left + 8), Math.max(1, this.bottom + 2)];
    },
    // Of a line's stops, both ends and those between whose names have room.
    stops() {
      const all = this.chart.y.stops || [];
      const shown = all.slice(0, 1);
      const isClear = (one, other) => this.y(one[0]) - this.y(other[0]) > 34;
      for (const stop of all) if (isClear(shown.at(-1), stop) && isClear(stop, all.at(-1))) shown.push(stop);
      return [...shown, ...all.slice(1).slice(-1)];
    },
    // The series that the clock does not change.
    still() {
      return this.chart.series.map((series) => series.kind !== "step" && this.path(series));
    },
    left() {
      return 28 + 7.5 * Math.max(...this.chart.y.ticks.map((tick) => tick[1].length));
    },
    right() {
      return this.width - 20;
    },
    bottom() {
      return this.height - 39;
    },
    // The corners of each stepped series. The clock only decides how many of them to show.
    steps() {
      const corners = ({ x, y }) => x.flatMap((at, i) => y.slice(Math.max(0, i - 1), i + 1).map((v) => `${this.x(at)} ${this.y(v)}`));
      return new Map(this.chart.series.filter((s) => s.kind === "step").map((s) => [s, corners(s)]));
    },
    // The area between the first two series: for cumulative curves, the time spent waiting.
    between() {
      const [upper, lower] = this.chart.series.map(this.corners);
      return upper.length ? `M${[...upper, ...lower.reverse()].join("L")}Z` : "";
    },
  },
  methods: {
    x(value) {
      const { low, high } = this.chart.x;
      return +(this.left + ((this.right - this.left) * (value - low)) / (high - low)).toFixed(1);
    },
    y(value) {
      const { low, high } = this.chart.y;
      return +(this.bottom - ((this.bottom - 8) * (value - low)) / (high - low)).toFixed(1);
    },
    corners(series) {
      const shown = series.x.findIndex((x) => x > (this.until ?? Infinity));
      return this.steps.get(series).slice(0, shown < 0 ? undefined : Math.max(0, 2 * shown - 1));
    },
    path(series) {
      const { kind } = series;
      if (kind === "step") return this.corners(series).map((corner, i) => (i ? "L" : "M") + corner).join("");
      const x = series.x.map(this.x);
      const piece = (y, i) => {
        if (kind === "dots") return `M${x[i]} ${y}h0`;
        if (kind === "runs" || kind === "plan") return `${i % 3 ? "L" : "M"}${x[i]} ${y}`;
        if (kind === "line" || kind === "curve") return `${i ? "L" : "M"}${x[i]} ${y}`;
        if (!series.y[i]) return "";
        const gap = Math.min(1, (x[i + 1] - x[i]) / 8);
        const top = `M${x[i] + gap} ${y}H${x[i + 1] - gap}`;
        return kind === "dashes" ? top : `${top}V${this.bottom}H${x[i] + gap}Z`;
      };
      return series.y.map(this.y).map(piece).join("");
    },
  },
};
</script>
