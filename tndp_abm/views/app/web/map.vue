<template>
  <div class="tndp-map tndp-card">
    <div class="tndp-counts">
      <div v-for="state in states" :key="state" :class="{ 'tndp-alarm': state === 'left behind' && frame.counts[state] }">
        <b :data-count="state">{{ frame.counts[state].toLocaleString("en") }}</b><span>{{ state }}</span>
      </div>
    </div>
    <div ref="area" class="tndp-area">
      <svg role="img" aria-label="Map of the network" @wheel="wheel" @pointerdown="press" @pointermove="drag" @click="click">
        <path :d="walks" class="tndp-walks" />
        <path :d="tripPath" class="tndp-route" :stroke-width="lane * 2 + 12" />
        <path :d="lines.join('')" class="tndp-casing" :stroke-width="lane + 0.8" />
        <path v-for="(d, line) in lines" :key="line" :d="d" class="tndp-line" :stroke="network.colors[line]" :stroke-width="lane - 0.3" />
        <g>
          <path v-for="(d, color) in vehicles.empty" :key="color" :d="d" class="tndp-line" :stroke="color" :stroke-width="lane + 2" />
        </g>
        <path :d="Object.values(vehicles.empty).join('')" class="tndp-line" stroke="white" :stroke-width="lane * 0.6" />
        <template v-for="(d, radius) in stopDots">
          <path :key="`a${radius}`" :d="d" class="tndp-line" stroke="#1c2733" :stroke-width="2 * radius + 2.6" />
          <path :key="`b${radius}`" :d="d" class="tndp-line" stroke="white" :stroke-width="2 * radius" />
        </template>
        <g>
          <circle v-for="queue in queues" :key="queue.stop" :transform="queue.at" :r="queue.radius" class="tndp-waiting" />
        </g>
        <g>
          <g v-for="(vehicle, i) in vehicles.loaded" :key="i" :transform="vehicle.at" class="tndp-vehicle">
            <rect x="-14" y="-6.5" width="28" height="13" rx="4" :fill="vehicle.color" stroke="#1c2733" stroke-width="0.9" />
            <rect x="-11" y="-3.5" width="22" height="7" fill="white" />
            <rect x="-11" y="-3.5" :width="22 * vehicle.load" height="7" :class="vehicle.load < 1 ? 'tndp-load' : 'tndp-full'" />
          </g>
        </g>
        <g>
          <circle v-for="queue in queues.filter((q) => q.left)" :key="queue.stop" :transform="queue.at" :r="queue.left" class="tndp-left" />
        </g>
        <circle :cx="points[frame.watched_stop][0]" :cy="points[frame.watched_stop][1]" :r="Math.max(radius(frame.watched_stop), ...queues.filter((q) => q.stop === frame.watched_stop).map((q) => q.radius)) + 4" class="tndp-watched" />
        <g><text v-for="(name, i) in names" :key="i" :x="name.x" :y="name.y" :text-anchor="name.anchor" class="tndp-name">{{ name.text }}</text></g>
        <g><text v-for="(queue, i) in numbered" :key="i" :transform="queue.at" dy="0.35em" class="tndp-number">{{ queue.text }}</text></g>
        <path v-if="pin" :transform="pin" class="tndp-pin" d="M0 -4C-4 -12 -10 -16 -10 -24a10 10 0 1 1 20 0C10 -16 4 -12 0 -4Z" />
      </svg>
      <div class="tndp-zoom">
        <button aria-label="Zoom in" @click="zoomAt(1.6, width / 2, height / 2)">+</button>
        <button aria-label="Zoom out" @click="zoomAt(1 / 1.6, width / 2, height / 2)">−</button>
      </div>
    </div>
    <div class="tndp-legend tndp-colors">
      <template v-if="network.line_ids.length <= 14">
        <span v-for="(id, line) in network.line_ids" :key="id"><i class="tndp-swatch" :style="{ background: network.colors[line] }"></i>{{ id }}</span>
      </template>
      <span v-else>{{ network.line_ids.length }} lines, coloured as in the settings</span>
      <span v-if="notice" class="tndp-alarm">{{ notice }}</span>
    </div>
    <div class="tndp-legend tndp-symbols">
      <span><svg width="28" height="14"><rect x="8" y="4" width="11" height="6" rx="3" fill="white" stroke="#8794a1" stroke-width="2" /></svg>empty</span>
      <span v-for="(load, label) in { 'half full': 0.5, full: 1 }" :key="label">
        <svg width="28" height="14">
          <rect width="28" height="13" rx="4" fill="#8794a1" /><rect x="3" y="3" width="22" height="7" fill="white" />
          <rect x="3" y="3" :width="22 * load" height="7" :class="load < 1 ? 'tndp-load' : 'tndp-full'" />
        </svg>{{ label }}
      </span>
      <span><svg width="28" height="16"><circle cx="14" cy="8" r="7" class="tndp-waiting" /></svg>waiting</span>
      <span><svg width="28" height="16"><circle cx="14" cy="8" r="7" class="tndp-left" /></svg>left behind</span>
    </div>
  </div>
</template>

<script>
// Where a name may stand beside its stop, the most legible first.
const SIDES = [[1, 0], [-1, 0], [0.7, -0.7], [-0.7, 0.7], [0.7, 0.7], [-0.7, -0.7], [0, -1], [0, 1]];
const CELL = 4; // pixels; names are fitted on a grid of this size
const MOST_NAMES = 70;

module.exports = {
  data: () => ({
    states: ["at home", "walking", "waiting", "left behind", "riding", "arrived"],
    width: 600, height: 400, zoom: 1, panX: 0, panY: 0,
  }),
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
  watch: {
    network() {
      Object.assign(this, { zoom: 1, panX: 0, panY: 0 });
    },
  },
  computed: {
    // These depend on the network and the view alone, so a new frame leaves them as they are.
    points() {
      const { x, y, names } = this.network;
      const [wide, tall] = [x, y].map((values) => values.reduce((a, b) => Math.max(a, b), 0));
      const margin = Math.min(this.width / 7, 36 + 4 * names.reduce((most, name) => Math.max(most, name.length), 0));
      const scale = this.zoom * Math.min((this.width - 2 * margin) / (wide || 1e-9), (this.height - 72) / (tall || 1e-9));
      const [left, top] = [this.width / 2 + this.panX, this.height / 2 + this.panY];
      return x.map((_, i) => [left + (x[i] - wide / 2) * scale, top - (y[i] - tall / 2) * scale]);
    },
    // The usual length of a link in pixels, which says how much detail fits.
    spacing() {
      const { drawn, stop, previous_stop } = this.network;
      const lengths = drawn.map((node) => this.distance(this.points[stop[node]], this.points[previous_stop[node]]));
      return lengths.sort((a, b) => a - b)[lengths.length >> 1] || 50;
    },
    // A queue's area is in proportion to its length.
    queueRadius() {
      const [largest, most] = [Math.max(10, Math.min(26, this.spacing * 0.7)), this.longest.reduce((a, b) => Math.max(a, b), 1)];
      return (number) => number && Math.max(2, largest * Math.sqrt(number / most));
    },
    lane() {
      const lanes = this.network.lanes_at_stop.reduce((a, b) => Math.max(a, b));
      return Math.max(1.2, Math.min(4.5, Math.max(this.spacing / 7, this.spacing > 9 ? 2.4 : 0), 26 / lanes));
    },
    links() {
      const { stop, previous_stop, lane } = this.network;
      return stop.map((end, node) => {
        const [a, b] = [this.points[previous_stop[node]], this.points[end]];
        const length = this.distance(a, b) || 1;
        const [dx, dy, shift] = [(b[0] - a[0]) / length, (b[1] - a[1]) / length, lane[node] * this.lane];
        return { a: [a[0] - dy * shift, a[1] + dx * shift], b: [b[0] - dy * shift, b[1] + dx * shift], dx, dy };
      });
    },
    lines() {
      const paths = this.network.colors.map(() => "");
      for (const node of this.network.drawn) paths[this.network.line[node]] += this.segment(this.links[node]);
      return paths;
    },
    walks() {
      const ends = this.network.walks.length > 600 ? [] : this.network.walks;
      return ends.map((stop, i) => (i % 2 ? "L" : "M") + this.points[stop]).join("");
    },
    stopDots() {
      const dots = {};
      if (this.spacing < 9) return dots;
      this.points.forEach((point, stop) => {
        if (this.inView(point)) dots[this.radius(stop)] = `${dots[this.radius(stop)] || ""}M${point}h0`;
      });
      return dots;
    },
    names() {
      const [tracks, taken, names] = [new Set(), new Set(), []];
      const cell = (x, y) => Math.floor(x / CELL) * 4096 + Math.floor(y / CELL);
      const cells = (x0, y0, x1, y1) => {
        const all = [];
        for (let x = x0; x < x1 + CELL; x += CELL) for (let y = y0; y < y1 + CELL; y += CELL) all.push(cell(Math.min(x, x1), Math.min(y, y1)));
        return all;
      };
      const stops = this.network.by_importance.filter((stop) => this.inView(this.points[stop]));
      for (const { a, b } of stops.length > 150 ? [] : this.network.drawn.map((node) => this.links[node])) {
        const steps = Math.min(500, this.distance(a, b) / 3 + 1);
        for (let i = 0; i <= steps; i++) tracks.add(cell(a[0] + ((b[0] - a[0]) * i) / steps, a[1] + ((b[1] - a[1]) * i) / steps));
      }
      const ruler = document.createElement("canvas").getContext("2d");
      ruler.font = `12px ${getComputedStyle(document.querySelector(".tndp") || document.body).fontFamily}`;
      for (const stop of stops.slice(0, stops.length > 1000 ? 0 : stops.length > 150 ? 10 : MOST_NAMES)) {
        const [text, point] = [this.network.names[stop], this.points[stop]];
        const gap = Math.max(this.radius(stop) + Math.min(14, 5 + this.spacing / 6), this.queueRadius(this.longest[stop]) + 6);
        const wide = ruler.measureText(text).width;
        for (const [dx, dy] of SIDES) {
          const [x, y] = [point[0] + dx * gap, point[1] + dy * (gap + 5)];
          const left = x - (wide * (1 - Math.sign(dx))) / 2;
          const box = cells(left, y - 5, left + wide, y + 5);
          if (left < 2 || left + wide > this.width - 2 || box.some((c) => tracks.has(c) || taken.has(c))) continue;
          box.forEach((c) => taken.add(c));
          names.push({ text, x, y: y + 4, anchor: ["end", "middle", "start"][Math.sign(dx) + 1] });
          break;
        }
      }
      return names;
    },

    // These change with each frame.
    vehicles() {
      const [empty, loaded, size] = [{}, [], Math.max(0.3, Math.min(1, this.spacing / 32 + 0.15))];
      this.frame.positions.forEach((position, i) => {
        const [{ point, link, node }, load] = [this.place(position), this.frame.loads[i]];
        const color = this.network.colors[this.network.line[node]];
        if (!this.inView(point)) return;
        if (load) {
          const degrees = (Math.atan2(link.dy, link.dx) * 180) / Math.PI;
          loaded.push({ at: `translate(${point}) rotate(${degrees}) scale(${size})`, color, load });
        } else if (this.spacing >= 9) {
          const along = (length) => [point[0] + length * link.dx, point[1] + length * link.dy];
          empty[color] = (empty[color] || "") + this.segment({ a: along(-2 * size), b: along(2 * size) });
        }
      });
      return { empty, loaded: loaded.sort((a, b) => a.load - b.load) };
    },
    queues() {
      const { queue_stops, waiting, left_behind } = this.frame;
      const radius = this.queueRadius;
      return queue_stops.map((stop, i) => ({
        stop, at: `translate(${this.points[stop]})`, point: this.points[stop], text: waiting[i].toLocaleString("en"),
        radius: Math.max(radius(waiting[i]), left_behind[i] && 5), left: left_behind[i] && Math.max(5, radius(left_behind[i])),
      }));
    },
    numbered() {
      const shown = [];
      for (const queue of this.queues.filter((q) => q.radius >= 12).sort((a, b) => b.radius - a.radius)) {
        if (shown.every((other) => this.distance(other.point, queue.point) > 30)) shown.push(queue);
      }
      return shown;
    },
    tripPath() {
      return (this.frame.trip?.links || []).map((node) => this.segment(this.links[node])).join("");
    },
    pin() {
      const position = this.frame.trip?.position ?? null;
      return position === null ? "" : `translate(${this.place(position).point})`;
    },
  },
  methods: {
    distance: (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]),
    segment: ({ a, b }) => `M${a[0].toFixed(1)} ${a[1].toFixed(1)}L${b[0].toFixed(1)} ${b[1].toFixed(1)}`,
    inView([x, y]) {
      return x > -10 && y > -10 && x < this.width + 10 && y < this.height + 10;
    },
    radius(stop) {
      return Math.round(Math.max(2, Math.min(this.spacing / 6, 2 + (this.network.lanes_at_stop[stop] * this.lane) / 2)));
    },
    // A position of 7.25 is a quarter of the way along the link to line node 8.
    place(position) {
      let node = Math.min(Math.ceil(position), this.links.length - 1);
      const isFirst = this.network.stop[node] === this.network.previous_stop[node] && node + 1 < this.links.length;
      const share = isFirst ? 0 : 1 - (node - position);
      const link = this.links[isFirst && this.network.previous_stop[node + 1] === this.network.stop[node] ? node + 1 : node];
      return { node, link, point: [0, 1].map((i) => link.a[i] + share * (link.b[i] - link.a[i])) };
    },
    pointer(event) {
      const box = this.$refs.area.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    },
    zoomAt(factor, x, y) {
      const zoom = Math.max(1, Math.min(100, this.zoom * factor));
      const keep = (pan, offset) => (zoom === 1 ? 0 : offset - ((offset - pan) * zoom) / this.zoom);
      Object.assign(this, { panX: keep(this.panX, x - this.width / 2), panY: keep(this.panY, y - this.height / 2), zoom });
    },
    wheel(event) {
      if (!event.ctrlKey && this.$el.closest(".jp-OutputArea")) return; // the wheel scrolls the notebook
      event.preventDefault();
      this.zoomAt(event.deltaY < 0 ? 1.2 : 1 / 1.2, ...this.pointer(event));
    },
    press(event) {
      this.pressed = this.dragged = this.pointer(event);
    },
    drag(event) {
      if (!event.buttons || !this.dragged || this.zoom === 1) return;
      const [x, y] = this.pointer(event);
      this.panX += x - this.dragged[0];
      this.panY += y - this.dragged[1];
      this.dragged = [x, y];
    },
    click(event) {
      const at = this.pointer(event);
      const distances = this.points.map((point) => this.distance(point, at));
      const nearest = distances.reduce((best, d, stop) => (d < distances[best] ? stop : best), 0);
      if (distances[nearest] < 24 && this.distance(at, this.pressed || at) < 4) this.act(["watch_stop", nearest]);
    },
  },
};
</script>
