<template>
  <div class="tndp-timeline">
    <b class="tndp-clock">{{ text }}</b>
    <input
      type="range" :aria-label="unit === 'day' ? 'Day' : 'Time of day'" :aria-valuetext="text" :min="span[0]" :max="span[1]"
      :value="shown" @input="wanted = Number($event.target.value); holding = true" @change="move(Number($event.target.value))" @keydown="key"
      @pointerup="holding && move(wanted)"
    >
    <button v-if="unit === 'day'" class="tndp-button" @click="act(['play_day'])">Play this day on the map</button>
    <label v-else>
      Speed
      <select aria-label="Speed" v-model="speed" @change="act(['look', { step_s: speed }])">
        <option v-for="s in [1, 2, 5, 10, 30, 60, 120]" :key="s" :value="s">{{ s }} s a step</option>
      </select>
    </label>
  </div>
</template>

<script>
const STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 };

// The slider is the user's until the server has answered its latest move. Only one move is under way at a time.
module.exports = {
  data: () => ({ wanted: null, asked: null, ticket: null, holding: false, speed: 0 }),
  computed: {
    shown() {
      return this.wanted ?? this.at;
    },
    text() {
      const at = this.shown;
      if (this.unit === "day") return `Day ${at} of ${this.span[1]}`;
      return [at / 3600, (at / 60) % 60, at % 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
    },
  },
  watch: {
    step: {
      immediate: true,
      handler(step) {
        this.speed = step;
      },
    },
    answered() {
      if (this.answered !== this.ticket) return;
      this.ticket = null;
      if (this.holding) return;
      if (this.wanted === this.asked) this.wanted = null;
      else this.move(this.wanted);
    },
  },
  methods: {
    key(event) {
      if (!STEPS[event.key]) return;
      event.preventDefault();
      this.move(Math.max(this.span[0], Math.min(this.span[1], this.shown + STEPS[event.key] * this.speed)));
    },
    move(to) {
      Object.assign(this, { wanted: to, holding: false });
      if (this.ticket !== null) return;
      Object.assign(this, { asked: to, ticket: this.answered + 1 });
      this.act([this.unit === "day" ? "show_day" : "seek", to, this.ticket]);
    },
  },
};
</script>
