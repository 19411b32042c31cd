<template>
  <div class="tndp-timeline">
    <b class="tndp-clock">{{ text }}</b>
    <input
      type="range" :aria-label="unit === 'day' ? 'Day' : 'Time of day'" :min="span[0]" :max="span[1]"
      :value="dragged === null ? at : dragged" @input="drag" @change="drop"
    >
    <button v-if="unit === 'day'" class="tndp-button" @click="act(['play_day'])">Play this day on the map</button>
    <label v-else>
      Speed
      <select aria-label="Speed" v-model="speed" @change="act(['set_speed', speed])">
        <option v-for="s in [1, 2, 5, 10, 30, 60, 120]" :key="s" :value="s">{{ s }} s a step</option>
      </select>
    </label>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ dragged: null, holding: false, speed: 0 }),
  created() {
    this.speed = this.step_s;
  },
  computed: {
    text() {
      const at = this.dragged ?? this.at;
      if (this.unit === "day") return `Day ${at} of ${this.span[1]}`;
      return [at / 3600, (at / 60) % 60, at % 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
    },
  },
  watch: {
    at() {
      if (!this.holding) this.dragged = null;
    },
  },
  methods: {
    drag(event) {
      this.holding = true;
      this.dragged = Number(event.target.value);
    },
    drop(event) {
      this.holding = false;
      this.act([this.unit === "day" ? "show_day" : "seek", Number(event.target.value)]);
    },
  },
};
</script>
