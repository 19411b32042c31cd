<template>
  <div class="tndp-tiles">
    <h2>{{ caption }}</h2>
    <div v-for="tile in tiles" :key="tile.key">
      <span>{{ tile.label }}</span>
      <b :data-figure="tile.key">{{ tile.value }}</b>
      <span v-if="tile.was">{{ tile.was === tile.value ? "as before" : `was ${tile.was}` }}</span>
    </div>
  </div>
</template>
