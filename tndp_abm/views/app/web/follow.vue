<template>
  <section class="tndp-card tndp-trip">
    <header>
      <h2>Follow a passenger</h2>
      <button v-if="trip || is_lost" aria-label="Follow nobody" title="Follow nobody" @click="act(['follow', ''])">×</button>
    </header>
    <div class="tndp-actions">
      <input v-model="number" aria-label="Passenger" placeholder="Number" inputmode="numeric" @change="act(['follow', number])">
      <button class="tndp-button tndp-plain" @click="act(['follow_someone', false])">Anyone</button>
      <button class="tndp-button tndp-plain" @click="act(['follow_someone', true])">Left behind</button>
    </div>
    <template v-if="trip">
      <p>{{ trip.aim }}. Now <b>{{ trip.state }}</b>.</p>
      <p>
        The trip {{ trip.state === "arrived" ? "cost" : "will cost" }} <b>{{ trip.cost.total }}</b> ({{ trip.cost.parts }})<template
          v-if="trip.cost.today"
        >; today {{ trip.cost.today }}</template>.
      </p>
      <ol><li v-for="(event, i) in trip.events" :key="i"><time>{{ event[0] }}</time><span>{{ event[1] }}</span></li></ol>
    </template>
    <p v-else-if="is_lost" class="tndp-alarm">The passenger whom you followed does not travel by transit on this day.</p>
    <div ref="end"></div>
    <button v-if="trip && !showsEnd" class="tndp-button tndp-more" @click="scroll">The rest of her trip ↓</button>
  </section>
</template>

<script>
module.exports = {
  data: () => ({ number: "", showsEnd: true }),
  // Beside the map, the column scrolls so that her story's end is in view. If it is not, a button says so.
  mounted() {
    this.side = this.$el.closest(".tndp-side");
    this.observer = new IntersectionObserver((seen) => (this.showsEnd = seen.at(-1).isIntersecting), { root: this.side });
    this.observer.observe(this.$refs.end);
  },
  beforeDestroy() {
    this.observer.disconnect();
  },
  methods: {
    async scroll() {
      await this.$nextTick();
      if (this.side) this.side.scrollTop = this.trip ? this.side.scrollHeight : 0;
    },
  },
  watch: {
    "trip.events.length": "scroll",
    "trip.id": {
      immediate: true,
      handler(id) {
        this.number = String(id ?? "");
      },
    },
  },
};
</script>
