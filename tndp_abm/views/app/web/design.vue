<template>
  <div class="tndp-view">
    <div class="tndp-toolbar">
      <button class="tndp-button" :disabled="search.running" @click="act(['start_search'])">Start the search</button>
      <button class="tndp-button tndp-plain" :disabled="!search.running" @click="act(['stop_search'])">Stop</button>
      <label>
        Method
        <select aria-label="Method" :value="method.value" :disabled="search.running" @change="act(['edit', 'method', $event.target.value])">
          <option v-for="option in method.options" :key="option" :value="option">{{ option }}</option>
        </select>
      </label>
      <button class="tndp-button tndp-last" :disabled="!search.lines.length" @click="act(['use_best'])">Put the best on the map</button>
    </div>
    <div class="tndp-card">
      <p class="tndp-headline">{{ search.headline || "How often should each line run?" }}</p>
      <p v-for="note in search.notes" :key="note" class="tndp-note">{{ note }}</p>
      <p class="tndp-note">
        Each trial lets passengers learn for up to {{ days }} days, then adds their cost to the operator's to give Z.
        The map may learn for longer, so its Z can differ.
      </p>
    </div>
    <div v-if="search.lines.length" class="tndp-design">
      <jupyter-widget v-for="child in children" :key="child" :widget="child" />
      <div class="tndp-card tndp-best">
        <h2>Vehicles an hour: start and best</h2>
        <div v-for="line in search.lines" :key="line.line">
          <span :title="line.line">{{ line.line }}</span>
          <div><i :style="{ width: share(line.start) }"></i><i :style="{ width: share(line.best), background: line.color }"></i></div>
          <span>{{ +line.start.toPrecision(3) }} → <b>{{ +line.best.toPrecision(3) }}</b></span>
        </div>
      </div>
    </div>
    <p v-else class="tndp-empty">The search starts from the frequencies in the settings. Z will appear here, trial by trial.</p>
  </div>
</template>

<script>
module.exports = {
  computed: {
    highest() {
      return Math.max(...this.search.lines.flatMap((line) => [line.start, line.best]));
    },
  },
  methods: {
    share(frequency) {
      return `${(100 * frequency) / this.highest}%`;
    },
  },
};
</script>
