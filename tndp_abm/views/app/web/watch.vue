<template>
  <div class="tndp-watch">
    <section class="tndp-card tndp-queue">
      <h2>Queue at a line node</h2>
      <v-autocomplete
        :items="nodes" :value="node" aria-label="Line node" dense outlined hide-details auto-select-first
        @change="(chosen) => Number.isInteger(chosen) && act(['watch_node', chosen])"
      />
      <jupyter-widget v-for="child in children" :key="child" :widget="child" />
    </section>
    <section class="tndp-card tndp-trip">
      <h2>Follow a passenger</h2>
      <div class="tndp-choose">
        <input v-model="number" aria-label="Passenger" placeholder="Number" inputmode="numeric" @change="act(['follow', number])">
        <button class="tndp-button tndp-plain" @click="act(['follow_someone', false])">Anyone</button>
        <button class="tndp-button tndp-plain" @click="act(['follow_someone', true])">Left behind</button>
      </div>
      <template v-if="trip">
        <p>{{ trip.aim }}. Now <b>{{ trip.state }}</b>.</p>
        <p>The trip {{ trip.state === "arrived" ? "cost" : "will cost" }} <b>{{ trip.cost.total }}</b> ({{ trip.cost.parts }}).</p>
        <ol><li v-for="(event, i) in trip.events" :key="i"><time>{{ event[0] }}</time>{{ event[1] }}</li></ol>
      </template>
      <p v-else class="tndp-note">Choose one to see the trip and its cost. Click a stop on the map to see its queue.</p>
    </section>
  </div>
</template>

<script>
module.exports = {
  data: () => ({ number: "" }),
  watch: {
    "trip.id": {
      immediate: true,
      handler(id) {
        this.number = String(id ?? "");
      },
    },
  },
};
</script>
