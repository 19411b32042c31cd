<template>
  <div class="tndp-map tndp-card">
    <div v-if="frame" class="tndp-counts">
      <div v-for="state in states" :key="state" :class="state === 'left behind' && ['tndp-part', frame.counts[state] && 'tndp-alarm']">
        <b :data-count="state">{{ frame.counts[state].toLocaleString("en") }}</b><span>{{ state === "left behind" ? "of them left behind" : state }}</span>
        <small v-if="frame.today && state in frame.today">today {{ frame.today[state].toLocaleString("en") }}</small>
      </div>
    </div>
    <div v-if="frame" class="tndp-map-tools">
      <jupyter-widget v-for="child in children" :key="child" :widget="child" />
      <div class="tndp-switch" role="group" aria-label="Colour the map by">
        <button v-for="(label, key) in shadings" :key="key" :aria-pressed="String(key === marked.shading)" @click="act(['look', { shading: key }])">{{ label }}</button>
      </div>
    </div>
    <div
      ref="area" class="tndp-area" :style="{ touchAction: live.zoom > 1 ? 'none' : 'pan-y', cursor: hover ? 'pointer' : live.zoom > 1 ? 'grab' : '' }"
      @wheel="wheel" @pointerdown="press" @pointermove="pointerMoved" @pointerup="release" @pointercancel="release" @pointerleave="leave" @click="click"
    >
      <!-- Two layers, so that a new frame repaints only what moves. -->
      <svg role="img" aria-label="Map of the network" :style="gesture">
        <path :d="walks" class="tndp-walks" />
        <g :opacity="chosenLine !== null && !levels.length ? 0.22 : 1">
          <path :d="resting" class="tndp-resting" />
          <path v-if="!levels.length" :d="lines.join('')" class="tndp-line" stroke="#c5ccd3" :stroke-width="shade ? Math.min(lane, 2) : lane + 0.6" />
          <g v-if="!shade">
            <path v-for="(d, line) in lines" :key="line" :d="d" class="tndp-line" :data-line="net.line_ids[line]" :stroke="net.colors[line]" :stroke-width="lane - 0.2" />
          </g>
          <path v-for="(level, i) in levels" :key="i" :d="level.d" class="tndp-line tndp-level" :stroke="level.color" :stroke-width="level.width" />
        </g>
        <g v-for="line in picked" :key="line" class="tndp-picked" :data-line="net.line_ids[line]">
          <path :d="linePaths[line]" class="tndp-line" stroke="white" :stroke-width="lane + 6" />
          <path :d="linePaths[line]" class="tndp-line" :stroke="net.colors[line]" :stroke-width="lane + 2.5" :stroke-dasharray="net.running[line] ? null : '3 9'" />
        </g>
        <g v-for="(d, radius) in stopDots" :key="`dots${radius}`">
          <path :d="d" class="tndp-line" stroke="#1c2733" :stroke-width="2 * radius + 2.2" />
          <path :d="d" class="tndp-line" stroke="white" :stroke-width="2 * radius" />
        </g>
        <g><circle v-for="(place, i) in places" :key="i" :cx="place.point[0]" :cy="place.point[1]" :r="place.radius" :fill="place.color" class="tndp-place" /></g>
        <g class="tndp-redrawn"><path v-for="(route, i) in redrawn" :key="i" :d="route.d" class="tndp-line" :stroke="route.color" stroke-width="2.2" /></g>
        <path v-if="frame" :d="closed" class="tndp-closed" />
        <g v-for="(label, i) in labels" :key="`label${i}`" :transform="`translate(${label.x} ${label.y})`">
          <rect v-if="label.color" :x="-label.wide / 2" y="-8" :width="label.wide" height="16" rx="4" :fill="label.color" />
          <text dy="0.35em" :class="label.color ? 'tndp-route-number' : 'tndp-name'" :style="{ fill: label.ink }">{{ label.text }}</text>
        </g>
      </svg>
      <svg v-if="frame" aria-hidden="true" :style="gesture">
        <path :d="disrupted.map(({ line }) => linePaths[line] || '').join('')" class="tndp-disrupted" />
        <path :d="tripPath" class="tndp-route" :stroke-width="lane * 2 + 9" />
        <g>
          <path v-for="(d, color) in vehicles.empty" :key="color" :d="d" class="tndp-line" :stroke="color" :stroke-width="lane + 2.5" />
        </g>
        <path :d="Object.values(vehicles.empty).join('')" class="tndp-line" stroke="white" :stroke-width="Math.max(1.6, lane * 0.6)" />
        <g><circle v-for="queue in queues" :key="queue.stop" :transform="queue.at" :r="queue.radius" class="tndp-waiting" /></g>
        <g>
          <g v-for="(vehicle, i) in vehicles.loaded" :key="i" :transform="vehicle.at" class="tndp-vehicle">
            <rect x="-14" y="-6.5" width="28" height="13" rx="4" :fill="vehicle.color" stroke="#1c2733" stroke-width="0.9" />
            <rect x="-11" y="-3.5" width="22" height="7" fill="white" />
            <rect x="-11" y="-3.5" :width="22 * vehicle.load" height="7" :class="vehicle.load < 1 ? 'tndp-load' : 'tndp-full'" />
          </g>
        </g>
        <g><circle v-for="queue in queues.filter((q) => q.left)" :key="queue.stop" :transform="queue.at" :r="queue.left" class="tndp-left" /></g>
        <circle v-if="chosenLine === null && !marked.picks" :transform="`translate(${points[marked.stop]})`" :r="ringRadius" class="tndp-watched" />
        <g><text v-for="(queue, i) in numbered" :key="i" :transform="queue.at" dy="0.35em" class="tndp-number">{{ queue.text }}</text></g>
        <g v-if="marked.picks">
          <polyline :points="marked.picks.map((stop) => points[stop]).join(' ')" class="tndp-drawn" />
          <g v-for="(stop, i) in marked.picks" :key="i" :transform="`translate(${points[stop]})`">
            <circle r="9" fill="#1c2733" /><text dy="0.35em" class="tndp-route-number" fill="white">{{ i + 1 }}</text>
          </g>
        </g>
        <path :d="disrupted.map(({ stop }) => (stop === undefined ? '' : cross(stop))).join('')" class="tndp-closed tndp-shut" />
        <path v-if="pin" :transform="pin" class="tndp-pin" d="M0 -4C-4 -12 -10 -16 -10 -24a10 10 0 1 1 20 0C10 -16 4 -12 0 -4Z" />
      </svg>
      <div v-if="hover" class="tndp-tip" role="tooltip" :style="tipPlace"><b>{{ hover.title }}</b>{{ hover.detail }}</div>
      <div class="tndp-zoom" @click.stop @pointerdown.stop @pointermove.stop="hover = null">
        <button aria-label="Zoom in" @click="zoomAt(1.8, width / 2, height / 2)">+</button>
        <button aria-label="Zoom out" @click="zoomAt(1 / 1.8, width / 2, height / 2)">−</button>
        <button aria-label="Show the whole network" title="Show the whole network" @click="jump({ zoom: 1, x: 0, y: 0 })">
          <svg viewBox="0 0 16 16"><path d="M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4" /></svg>
        </button>
      </div>
    </div>
    <div class="tndp-legend tndp-colors">
      <span v-if="frame && marked.shading === 'access'">
        <select v-model="reach" aria-label="What to reach" @change="act(['look', { reach }])"><option v-for="option in marked.access.options" :key="option">{{ option }}</option></select>
        within<input v-model="minutes" aria-label="Minutes" inputmode="numeric" @change="act(['look', { minutes }])">minutes
      </span>
      <template v-if="shade">
        <b>{{ shade.title }}</b>
        <span v-for="[label, color] in shade.legend" :key="label"><i class="tndp-swatch" :class="{ 'tndp-round': shade.places }" :style="{ background: color }"></i>{{ label }}</span>
      </template>
      <span v-if="frame && marked.dropped.length"><b class="tndp-alarm">×</b> no longer served in the period</span>
      <span v-for="{ text } in disrupted" :key="text" class="tndp-alarm">{{ text }}</span>
      <span v-if="marked.notice" class="tndp-alarm">{{ marked.notice }}</span>
    </div>
    <div v-if="frame && (!shade || chosenLine !== null)" class="tndp-legend tndp-symbols">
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
// Where a label may stand beside its stop, the most legible first.
const SIDES = [[1, 0], [-1, 0], [0.7, -0.7], [-0.7, 0.7], [0.7, 0.7], [-0.7, -0.7], [0, -1], [0, 1]];
const CELL = 4; // pixels; labels are fitted on a grid of this size
const MOST_ZOOM = 200;
const WHOLE = { zoom: 1, x: 0, y: 0 };

const distance = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);
const most = (values, least = 0) => values.reduce((a, b) => Math.max(a, b), least);
const between = (a, b, share) => [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
const pathOf = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

function distanceToSegment(point, a, b) {
  const along = ((point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1])) / (distance(a, b) ** 2 || 1);
  return distance(point, between(a, b, Math.max(0, Math.min(1, along))));
}

// The same course, `by` pixels to its right.
function shifted(points, by) {
  if (!by) return points;
  return points.map(([x, y], i) => {
    const [a, b] = [points[Math.max(0, i - 1)], points[Math.min(points.length - 1, i + 1)]];
    const length = distance(a, b) || 1;
    return [x - (by * (b[1] - a[1])) / length, y + (by * (b[0] - a[0])) / length];
  });
}

// Black or white, whichever reads better on this colour.
function inkOn(color) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue > 150 ? "#111" : "white";
}

module.exports = {
  // `live` follows the pointer at once, by moving the picture. `view` is what is drawn, and catches up when it rests.
  data: () => ({
    states: ["at home", "walking", "waiting", "left behind", "riding", "arrived"],
    width: 600, height: 400, view: WHOLE, live: WHOLE, hover: null, reach: "", minutes: "",
  }),
  mounted() {
    this.fingers = new Map();
    this.observer = new ResizeObserver(([area]) => {
      this.width = area.contentRect.width || this.width;
      this.height = area.contentRect.height || this.height;
    });
    this.observer.observe(this.$refs.area);
  },
  beforeDestroy() {
    this.observer.disconnect();
    clearTimeout(this.timer);
  },
  watch: {
    "net.scenario"() {
      this.jump(WHOLE);
    },
    net() {
      this.hover = null;
    },
    marks: {
      immediate: true,
      handler() {
        Object.assign(this, { reach: this.marked.access.reach, minutes: this.marked.access.minutes });
      },
    },
    "marked.moves"() {
      this.moveToChosen();
    },
  },
  computed: {
    net() {
      return JSON.parse(this.network);
    },
    marked() {
      return JSON.parse(this.marks);
    },
    shade() {
      return this.shading ? JSON.parse(this.shading) : null;
    },
    shadings() {
      const { is_edited, access } = this.marked;
      return { lines: "Lines", loads: "Loads", left_behind: "Denied", ...(is_edited && { gains: "Gains" }), ...(access.options.length && { access: "Access" }) };
    },
    chosenLine() {
      return this.frame ? this.marked.line : null;
    },
    picked() {
      return [...new Set([this.levels.length ? null : this.chosenLine, this.hover?.line ?? null])].filter((line) => line !== null && line < this.lines.length);
    },
    gesture() {
      const { live, view } = this;
      const factor = live.zoom / view.zoom;
      return { transform: `translate(${live.x - factor * view.x}px, ${live.y - factor * view.y}px) scale(${factor})` };
    },
    tipPlace() {
      const [x, y] = this.hover.at;
      const side = x < this.width / 2 ? { left: `${x + 12}px` } : { right: `${this.width - x + 12}px` };
      return { ...side, ...(y < this.height / 2 ? { top: `${y + 12}px` } : { bottom: `${this.height - y + 12}px` }) };
    },

    // These depend on the network and the view alone, so a new frame leaves them as they are.
    fit() {
      const { x, y, labels } = this.net;
      const [wide, tall] = [most(x), most(y)];
      const margin = Math.min(this.width / 9, 36 + 4 * most(labels.map((label) => label.length)));
      return { wide, tall, scale: Math.min((this.width - 2 * margin) / (wide || 1e-9), (this.height - 56) / (tall || 1e-9)) };
    },
    toScreen() {
      const [{ wide, tall }, scale] = [this.fit, this.fit.scale * this.view.zoom];
      const [left, top] = [this.width / 2 + this.view.x, this.height / 2 + this.view.y];
      return (x, y) => [left + (x - wide / 2) * scale, top - (y - tall / 2) * scale];
    },
    inView() {
      const { width, height } = this;
      return ([x, y]) => x > -10 && y > -10 && x < width + 10 && y < height + 10;
    },
    points() {
      const [{ x, y }, toScreen] = [this.net, this.toScreen];
      return x.map((_, i) => toScreen(x[i], y[i]));
    },
    // The usual length of a link in pixels, which says how much detail fits.
    spacing() {
      const [{ stop, is_first }, points] = [this.net, this.points];
      const lengths = stop.flatMap((end, node) => (is_first[node] ? [] : [distance(points[end], points[stop[node - 1]])]));
      return lengths.sort((a, b) => a - b)[lengths.length >> 1] || 50;
    },
    // A queue's area is in proportion to its length.
    queueRadius() {
      const [largest, longest] = [Math.max(9, Math.min(26, this.spacing * 0.7)), most(this.marked.longest, 30)];
      return (number) => number && Math.max(1.5, largest * Math.sqrt(number / longest));
    },
    lane() {
      return Math.max(1.7, Math.min(4.5, 1.4 + this.spacing / 10, 30 / most(this.net.lanes_at_stop, 1)));
    },
    // For each line node, the course that leads to it, in its lane. Bends that are too close to see are left out.
    links() {
      const [{ stop, is_first, lane, bends }, { points, toScreen }, width] = [this.net, this, this.lane];
      return stop.map((end, node) => {
        if (is_first[node]) return null;
        const own = bends[node];
        if (!own) return shifted([points[stop[node - 1]], points[end]], lane[node] * width);
        const [course, last] = [[toScreen(own[0], own[1])], toScreen(own.at(-2), own.at(-1))];
        for (let i = 2; i < own.length - 2; i += 2) {
          const bend = toScreen(own[i], own[i + 1]);
          if (distance(bend, course.at(-1)) > 3 && distance(bend, last) > 3) course.push(bend);
        }
        return shifted([...course, last], lane[node] * width);
      });
    },
    linePaths() {
      const { line, is_first, line_ids } = this.net;
      const paths = line_ids.map(() => "");
      this.links.forEach((link, node) => {
        if (link) paths[line[node]] += is_first[node - 1] ? pathOf(link) : `L${pathOf(link).slice(1)}`;
      });
      return paths;
    },
    lines() {
      return this.linePaths.map((d, line) => (this.net.running[line] ? d : ""));
    },
    resting() {
      return this.linePaths.filter((_, line) => !this.net.running[line]).join("");
    },
    levels() {
      if (!this.shade?.levels) return [];
      const { legend, levels } = this.shade;
      const drawn = legend.map(([, color], level) => ({ color, d: "", width: this.lane * (level ? 1 + (0.9 * level) / legend.length : 0.7) }));
      const levelOf = (node) => (this.chosenLine === null || this.net.line[node] === this.chosenLine ? levels[node] : 0);
      this.links.forEach((link, node) => link && (drawn[levelOf(node)].d += pathOf(link)));
      return drawn;
    },
    places() {
      const places = this.shade?.places || [];
      const [largest, busiest] = [Math.max(9, Math.min(24, this.spacing * 0.6)), most(places.map((place) => place.size), 1)];
      return places.map(({ xy, level, size, text }) => ({
        text, point: this.toScreen(...xy), color: this.shade.legend[level][1], radius: Math.max(3, largest * Math.sqrt(size / busiest)),
      }));
    },
    // A search's new routes, each in its own lane to the right of travel.
    redrawn() {
      const taken = {};
      const course = ([from, to]) => pathOf(shifted([this.points[from], this.points[to]], 2.2 * (taken[[from, to]] = (taken[[from, to]] ?? -0.5) + 1)));
      return (this.shade?.routes || []).map((links, i) => ({ color: this.shade.legend[i][1], d: links.map(course).join("") }));
    },
    walks() {
      const ends = this.spacing < 20 ? [] : this.net.walks;
      return ends.map((stop, i) => (i % 2 ? "L" : "M") + this.points[stop]).join("");
    },
    // The chosen line's, or else all.
    stopsInView() {
      const [{ stop, line, by_importance }, { points, inView, chosenLine }] = [this.net, this];
      const own = chosenLine === null ? null : new Set(stop.filter((_, node) => line[node] === chosenLine));
      return by_importance.filter((each) => inView(points[each]) && (!own || own.has(each)));
    },
    stopDots() {
      const dots = {};
      if (this.spacing < 9 && this.chosenLine === null && !(this.frame && this.marked.picks)) return dots;
      for (const stop of this.stopsInView) dots[this.radius(stop)] = `${dots[this.radius(stop)] || ""}M${this.points[stop]}h0`;
      return dots;
    },
    closed() {
      return this.marked.dropped.map(this.cross).join("");
    },
    // The cells of the grid that a line passes through.
    tracks() {
      const [cells, { inView, chosenLine }, { line }] = [new Set(), this, this.net];
      this.links.forEach((link, node) => {
        if (!link || (chosenLine !== null && line[node] !== chosenLine)) return;
        for (let i = 1; i < link.length; i++) {
          const steps = Math.min(3000, Math.ceil(distance(link[i - 1], link[i]) / 3));
          for (let step = 0; step <= steps; step++) {
            const point = between(link[i - 1], link[i], step / (steps || 1));
            if (inView(point)) cells.add(Math.floor(point[0] / CELL) * 4096 + Math.floor(point[1] / CELL));
          }
        }
      });
      return cells;
    },
    // Route numbers at the ends of lines, then stops' names. Each stands only where it covers no line and no other label.
    labels() {
      const [{ net, points, tracks, width, height }, taken, labels] = [this, new Set(), []];
      const ruler = document.createElement("canvas").getContext("2d");
      ruler.font = "12px Roboto, system-ui, sans-serif";
      const place = (stop, text, color) => {
        const [point, wide] = [points[stop], ruler.measureText(text).width + (color ? 10 : 2)];
        const near = Math.max(this.radius(stop) + Math.min(14, 5 + this.spacing / 6), this.queueRadius(this.marked.longest[stop]) + 6);
        for (const gap of color ? [near, near + 14] : [near]) {
          for (const [dx, dy] of SIDES) {
            const [x, y] = [point[0] + dx * gap + (Math.sign(dx) * wide) / 2, point[1] + dy * (gap + 6)];
            if (x < wide / 2 + 2 || x > width - wide / 2 - (y > height - 115 ? 36 : 2) || y < 9 || y > height - 9) continue;
            const box = [];
            for (let i = Math.floor((x - wide / 2) / CELL); i <= (x + wide / 2) / CELL; i++) {
              for (let j = Math.floor((y - 8) / CELL); j <= (y + 8) / CELL; j++) box.push(i * 4096 + j);
            }
            if (box.some((cell) => tracks.has(cell) || taken.has(cell))) continue;
            box.forEach((cell) => taken.add(cell));
            return labels.push({ text, x, y, wide, color, ink: color && inkOn(color) });
          }
        }
      };
      const numbered = new Set();
      net.stop.forEach((stop, node) => {
        const line = net.line[node];
        const isEnd = net.is_first[node] || net.is_first[node + 1] !== 0;
        const isWanted = this.chosenLine === null ? net.running[line] && !this.shade : line === this.chosenLine;
        if (!isEnd || !isWanted || numbered.has(net.numbers[line]) || !this.inView(points[stop])) return;
        if (place(stop, net.numbers[line], net.colors[line])) numbered.add(net.numbers[line]);
      });
      const stops = this.stopsInView;
      const room = labels.length + (stops.length > 150 ? 8 : stops.length > 40 ? 22 : 40) * Math.min(1, width / 600);
      const first = this.frame && this.chosenLine === null && stops.includes(this.marked.stop) ? [this.marked.stop] : [];
      for (const stop of new Set([...first, ...stops.slice(0, 150)])) if (labels.length < room) place(stop, net.labels[stop]);
      return labels;
    },

    // These change with each frame.
    disrupted() {
      return this.marked.disruptions.filter(({ from, until }) => this.frame && from <= this.frame.time_s && this.frame.time_s < until);
    },
    vehicles() {
      const [empty, loaded, size] = [{}, [], Math.max(0.42, Math.min(1, this.spacing / 40 + 0.3))];
      const { positions, loads } = this.frame;
      positions.forEach((position, i) => {
        const { point, heading, node } = this.place(position);
        const [line, load] = [this.net.line[node], loads[i]];
        if (!this.inView(point) || (this.chosenLine === null ? this.shade : line !== this.chosenLine)) return;
        const color = this.net.colors[line];
        if (load) {
          loaded.push({ at: `translate(${point}) rotate(${(heading * 180) / Math.PI}) scale(${size})`, color, load });
        } else {
          const along = (length) => [point[0] + length * Math.cos(heading), point[1] + length * Math.sin(heading)];
          empty[color] = (empty[color] || "") + pathOf([along(-2 * size), along(2 * size)]);
        }
      });
      return { empty, loaded: loaded.sort((a, b) => a.load - b.load) };
    },
    queues() {
      const [{ queue_stops, waiting, left_behind }, radius, shown] = [this.frame, this.queueRadius, new Set(this.shade ? [] : this.stopsInView)];
      const queues = queue_stops.map((stop, i) => ({
        stop, at: `translate(${this.points[stop]})`, point: this.points[stop], text: waiting[i].toLocaleString("en"),
        radius: Math.max(radius(waiting[i]), left_behind[i] && 4), left: left_behind[i] && Math.max(4, radius(left_behind[i])),
      }));
      return queues.filter((queue) => shown.has(queue.stop));
    },
    ringRadius() {
      return 4 + Math.max(this.radius(this.marked.stop), this.queues.find((queue) => queue.stop === this.marked.stop)?.radius || 0);
    },
    numbered() {
      const shown = [];
      for (const queue of this.queues.filter((q) => q.radius >= 12).sort((a, b) => b.radius - a.radius)) {
        if (shown.every((other) => distance(other.point, queue.point) > 30)) shown.push(queue);
      }
      return shown;
    },
    tripPath() {
      return (this.frame.trip?.links || []).map((node) => (this.links[node] ? pathOf(this.links[node]) : "")).join("");
    },
    pin() {
      const position = this.frame.trip?.position ?? null;
      return position === null ? "" : `translate(${this.place(position).point})`;
    },
  },
  methods: {
    cross(stop) {
      return `M${this.points[stop]}m-4 -4l8 8m0 -8l-8 8`;
    },
    radius(stop) {
      return Math.round(Math.max(1.4, Math.min(this.spacing / 7, 2 + (this.net.lanes_at_stop[stop] * this.lane) / 2)));
    },
    // A position of 7.25 is a quarter of the way along the link to line node 8.
    place(position) {
      const node = Math.min(Math.ceil(position), this.links.length - 1);
      const link = this.links[node] || this.links[node + 1];
      const lengths = link.slice(1).map((point, i) => distance(link[i], point));
      let left = (this.links[node] ? Math.max(0, 1 - (node - position)) : 0) * lengths.reduce((a, b) => a + b);
      let i = 0;
      while (i < lengths.length - 1 && left > lengths[i]) left -= lengths[i++];
      const [a, b] = [link[i], link[i + 1]];
      return { node, point: between(a, b, Math.min(1, left / (lengths[i] || 1))), heading: Math.atan2(b[1] - a[1], b[0] - a[0]) };
    },

    // What lies under the pointer: a place, a stop or a line, in that order.
    under(at, reach) {
      const { net, points } = this;
      const place = this.places.findLast(({ point, radius }) => distance(point, at) < radius + 2);
      if (place && !this.frame) return { at, title: place.text };
      const isPicking = this.frame && this.marked.picks;
      const stops = isPicking || this.spacing >= 9 ? points.keys() : this.chosenLine === null ? [] : this.stopsInView;
      let [stop, least] = [null, isPicking ? 20 : reach];
      for (const each of [...stops, ...(this.frame ? this.queues.filter((q) => q.radius > 3).map((q) => q.stop) : [])]) {
        if (distance(points[each], at) < least) [stop, least] = [each, distance(points[each], at)];
      }
      if (stop !== null) {
        const numbers = new Set(net.line.filter((_, node) => net.stop[node] === stop).map((line) => net.numbers[line]));
        return { at, stop, title: net.titles[stop], detail: place?.text || [...numbers].join(", ") };
      }
      if (place) return { at, title: place.text };
      let node = null;
      least = reach;
      this.links.forEach((link, each) => {
        const handicap = net.running[net.line[each]] ? 0 : 2;
        for (let i = 1; link && !isPicking && i < link.length; i++) {
          const away = distanceToSegment(at, link[i - 1], link[i]) + handicap;
          if (away < least) [node, least] = [each, away];
        }
      });
      if (node === null) return null;
      return { at, line: net.line[node], title: net.names[net.line[node]], detail: net.towards[net.direction[node]] };
    },
    pointer(event) {
      const box = this.$refs.area.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    },
    click(event) {
      const at = this.pointer(event);
      if (this.travelled > 5 || !this.frame) return;
      this.jump(this.live);
      const found = this.under(at, event.pointerType === "touch" ? 16 : 9);
      if (found?.stop !== undefined) this.act(["choose", "stop", this.net.stop_ids[found.stop]]);
      else if (found?.line !== undefined) this.act(["choose", "line", this.net.line_ids[found.line]]);
      else if (this.chosenLine !== null) this.act(["look", { line: null }]);
    },

    // Moving the view
    jump(view) {
      clearTimeout(this.timer);
      this.view = this.live = view;
    },
    glide(view) {
      Object.assign(this, { live: view.zoom === 1 ? WHOLE : view, hover: null });
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.jump(this.live), 120);
    },
    moveToChosen() {
      const { x, y, stop, line } = this.net;
      const stops = this.marked.line === null ? [this.marked.stop] : stop.filter((_, node) => line[node] === this.marked.line);
      const [[left, right], [bottom, top]] = [x, y].map((all) => [Math.min, Math.max].map((end) => end(...stops.map((each) => all[each]))));
      const { wide, tall, scale } = this.fit;
      const close = (45 * this.view.zoom) / this.spacing; // at which links are 45 pixels long
      const zoom = Math.min(MOST_ZOOM, close, (0.75 * this.width) / (scale * (right - left)), (0.85 * this.height) / (scale * (top - bottom)));
      const centred = { zoom, x: (zoom * scale * (wide - left - right)) / 2, y: (zoom * scale * (bottom + top - tall)) / 2 };
      this.jump(zoom > 1.1 ? centred : WHOLE);
    },
    zoomAt(factor, x, y) {
      const { live } = this;
      const zoom = Math.max(1, Math.min(MOST_ZOOM, live.zoom * factor));
      const keep = (pan, offset) => offset - ((offset - pan) * zoom) / live.zoom;
      this.glide({ zoom, x: keep(live.x, x - this.width / 2), y: keep(live.y, y - this.height / 2) });
    },
    wheel(event) {
      if (!event.ctrlKey && this.$el.closest(".jp-OutputArea")) return; // the wheel scrolls the notebook
      event.preventDefault();
      this.zoomAt(event.deltaY < 0 ? 1.2 : 1 / 1.2, ...this.pointer(event));
    },
    press(event) {
      this.fingers.set(event.pointerId, this.pointer(event));
      this.travelled = 0;
    },
    release(event) {
      this.fingers.delete(event.pointerId);
    },
    leave(event) {
      this.release(event);
      if (event.pointerType !== "touch") this.hover = null;
    },
    pointerMoved(event) {
      const [at, was] = [this.pointer(event), this.fingers.get(event.pointerId)];
      if (!was) {
        if (this.live === this.view) this.hover = Object.freeze(this.under(at, 7));
        return;
      }
      const other = [...this.fingers].find(([id]) => id !== event.pointerId)?.[1];
      this.fingers.set(event.pointerId, at);
      this.travelled += distance(at, was);
      if (other) this.zoomAt(distance(at, other) / (distance(was, other) || 1), ...other);
      else if (this.travelled > 5) this.glide({ zoom: this.live.zoom, x: this.live.x + at[0] - was[0], y: this.live.y + at[1] - was[1] });
    },
  },
};
</script>
