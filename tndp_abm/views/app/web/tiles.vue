<template>
  <div class="tndp-summary tndp-card">
    <div class="tndp-tiles">
      <div>
        <h2>{{ summary.caption }}</h2>
        <span v-if="summary.about">{{ summary.about }}</span>
        <button v-if="summary.is_early" class="tndp-link" @click="act(['look', { day: null }])">Back to the final day</button>
      </div>
      <div v-for="tile in summary.tiles" :key="tile.key">
        <span>{{ tile.label }}</span>
        <b :data-figure="tile.key">{{ tile.value }}</b>
        <span v-if="tile.today" :data-today="tile.key">
          today {{ tile.today }}<em v-if="tile.change" :class="tile.is_better ? 'tndp-fall' : 'tndp-rise'">{{ tile.change }}</em>
        </span>
      </div>
    </div>
    <p v-if="summary.verdict" class="tndp-verdict">
      {{ summary.verdict }}
      <button class="tndp-link" @click="act(['look', { view: 'change' }])">{{ summary.is_one_seed ? "Who gains, and is it chance?" : "Who gains?" }}</button>
    </p>
    <details v-if="summary.warnings.length" class="tndp-warnings">
      <summary>
        <b>{{ summary.warnings.length > 1 ? `${summary.warnings.length} warnings` : "Warning" }}</b> {{ summary.warnings[0] }}
      </summary>
      <p v-for="warning in summary.warnings.slice(1)" :key="warning">{{ warning }}</p>
    </details>
  </div>
</template>
