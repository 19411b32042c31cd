<template>
  <form class="tndp-card tndp-chosen-card tndp-draft" @submit.prevent="act(['add_line', name, headway, mode])">
    <h2>Add a line</h2>
    <p class="tndp-note">Click its stops on the map in order, or find them by name. It runs both ways.</p>
    <ol>
      <li v-for="(stop, i) in draft.stops" :key="i">
        <span>{{ i + 1 }}. {{ stop }}</span>
        <button type="button" :aria-label="`Remove ${stop}`" @click="act(['look', { picks: picks.filter((_, j) => j !== i) }])">×</button>
      </li>
    </ol>
    <div class="tndp-fields">
      <label><span>Name</span><input v-model="name" maxlength="40"></label>
      <label><span>Every, minutes</span><input v-model="headway" inputmode="decimal"></label>
      <label v-if="draft.modes.length > 1" class="tndp-wide">
        <span>Mode</span>
        <select v-model="mode" aria-label="Mode">
          <option value="">as most lines at these stops</option>
          <option v-for="option in draft.modes" :key="option" :value="option">{{ option }}</option>
        </select>
      </label>
    </div>
    <div class="tndp-actions">
      <button class="tndp-button" :disabled="draft.stops.length < 2">Add the line</button>
      <button type="button" class="tndp-button tndp-plain" @click="act(['look', { picks: null }])">Cancel</button>
    </div>
  </form>
</template>

<script>
module.exports = {
  data: () => ({ name: "", headway: "15", mode: "" }),
  created() {
    this.name = this.draft.name;
  },
};
</script>
