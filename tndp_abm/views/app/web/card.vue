<template>
  <section class="tndp-card tndp-chosen-card" :class="{ 'tndp-enlarged': isLarge }">
    <header>
      <h2><i :class="card.color ? 'tndp-swatch' : 'tndp-stop-mark'" :style="{ background: card.color }"></i>{{ card.title }}</h2>
      <button class="tndp-link tndp-last" @click="isLarge = !isLarge">{{ isLarge ? "Back to the map" : "Enlarge" }}</button>
      <button v-if="card.color" aria-label="Show all lines" title="Show all lines" @click="act(['look', { line: null }])">×</button>
    </header>
    <select :aria-label="card.choice.label" v-model="choice" @change="act(['look', { [card.choice.name]: choice }])">
      <option v-for="option in card.choice.options" :key="option.value" :value="option.value">{{ option.text }}</option>
    </select>
    <div class="tndp-facts">
      <div v-for="fact in card.facts" :key="fact.label">
        <span>{{ fact.label }}</span><b :data-fact="fact.label">{{ fact.value }}</b><span v-if="fact.today">today {{ fact.today }}</span>
      </div>
    </div>
    <div v-if="card.bands.length && !disruption" class="tndp-fields tndp-bands">
      <p class="tndp-wide tndp-note">Minutes between vehicles, in each band of the day</p>
      <label v-for="(band, i) in card.bands" :key="band.key">
        <span>{{ band.caption.replace(" to ", "–") }}</span>
        <input v-model="headways[i]" :aria-label="band.label" :placeholder="band.hint" inputmode="decimal" @change="act(['edit', band.key, headways[i]])">
      </label>
    </div>
    <p v-if="card.note" class="tndp-note">{{ card.note }}</p>
    <form v-if="disruption" class="tndp-fields tndp-disruption" @submit.prevent="disrupt">
      <p class="tndp-wide tndp-note">
        {{ card.disruption.is_line ? "Trips due to set out between these times are cancelled, or late." : "Vehicles pass the stop between these times." }}
        Nobody is warned.
      </p>
      <label><span>From</span><input v-model="disruption.start"></label>
      <label><span>Until</span><input v-model="disruption.end"></label>
      <label><span>On day</span><input v-model="disruption.day" placeholder="the last" inputmode="numeric"></label>
      <label v-if="card.disruption.is_line"><span>Minutes late</span><input v-model="disruption.delay_minutes" placeholder="cancelled" inputmode="decimal"></label>
      <div class="tndp-wide tndp-actions">
        <button class="tndp-button">Disrupt it</button>
        <button type="button" class="tndp-button tndp-plain" @click="disruption = null">Cancel</button>
      </div>
    </form>
    <div v-show="!disruption" class="tndp-plot"><jupyter-widget v-for="child in children" :key="child" :widget="child" /></div>
    <div v-show="!disruption" class="tndp-actions">
      <button v-for="(edit, words) in card.buttons" :key="words" class="tndp-button tndp-plain" @click="act(['edit', ...edit])">{{ words }}</button>
      <button class="tndp-button tndp-plain" @click="disruption = { start: card.disruption.start, end: card.disruption.end, day: card.disruption.day, delay_minutes: '' }">Disrupt…</button>
      <label v-for="field in card.fields" :key="field.key">
        Holds <input v-model="capacity" :aria-label="field.label" inputmode="numeric" @change="act(['edit', field.key, capacity])">
      </label>
    </div>
  </section>
</template>

<script>
module.exports = {
  data: () => ({ choice: "", capacity: "", headways: [], disruption: null, isLarge: false }),
  watch: {
    card: {
      immediate: true,
      handler(card, earlier) {
        Object.assign(this, { choice: card.choice.value, capacity: card.fields[0]?.value, headways: card.bands.map((band) => band.value) });
        // The form stays as it was typed until its disruption has been accepted.
        if (["key", "made"].some((name) => card.disruption[name] !== earlier?.disruption[name])) this.disruption = null;
      },
    },
  },
  methods: {
    disrupt() {
      const details = Object.entries(this.disruption).map(([name, text]) => [name, text.trim()]);
      this.act(["edit", this.card.disruption.key, JSON.stringify(Object.fromEntries(details))]);
    },
  },
};
</script>
