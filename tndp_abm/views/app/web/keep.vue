<template>
  <div class="tndp-keep">
    <button class="tndp-button" @click="show">Keep</button>
    <dialog ref="dialog" aria-label="Keep your work" @click.self="$refs.dialog.close()">
      <div>
        <header><h2>Keep your work</h2><button aria-label="Close" @click="$refs.dialog.close()">×</button></header>
        <div v-for="(about, what) in downloads" :key="what" class="tndp-offer">
          <button class="tndp-button" :disabled="!!busy" @click="act(['download', what])">Download the {{ what }}</button>
          <span>{{ about }}</span>
        </div>
        <div v-if="isServed" class="tndp-offer">
          <button class="tndp-button tndp-plain" @click="copy('link')">{{ copied === "link" ? "Copied" : "Copy the link" }}</button>
          <span>It opens this very state, for as long as the page is served with this scenario.</span>
        </div>
        <div class="tndp-offer">
          <button v-if="commands.text" class="tndp-button tndp-plain" :disabled="!!busy" @click="copy('command')">
            {{ copied === "command" ? "Copied" : "Copy the command" }}
          </button>
          <span>{{ commands.note }}</span>
        </div>
        <pre v-if="commands.text">{{ commands.text }}</pre>
        <p v-if="busy" class="tndp-note">{{ busy }}…</p>
      </div>
    </dialog>
  </div>
</template>

<script>
module.exports = {
  data: () => ({
    copied: "",
    isServed: typeof window.solara?.rootPath === "string",
    downloads: {
      scenario: "Today's and the edited one, as folders that every command takes.",
      result: "Their tables, each with its report.",
      feed: "The service on the map, as GTFS.",
    },
  }),
  watch: {
    file(file) {
      if (!file) return;
      const bytes = Uint8Array.from(atob(file.base64), (letter) => letter.charCodeAt(0));
      const address = URL.createObjectURL(new Blob([bytes], { type: "application/zip" }));
      Object.assign(document.createElement("a"), { href: address, download: file.name }).click();
      setTimeout(() => URL.revokeObjectURL(address), 60000);
      this.act(["received"]);
    },
    // A message would lie behind the dialog.
    busy(busy) {
      setTimeout(() => !busy && this.$el.closest(".tndp")?.querySelector(".tndp-message") && this.$refs.dialog.close(), 300);
    },
  },
  methods: {
    show() {
      this.copied = "";
      this.act(["dismiss"]); // any action brings the link's clock up to date
      this.$refs.dialog.showModal();
    },
    async copy(what) {
      const text = what === "link" ? location.href : `${this.commands.text}\n`;
      try {
        await navigator.clipboard.writeText(text);
        this.copied = what;
      } catch {
        window.prompt("Copy this:", text); // over plain HTTP, only 127.0.0.1 may use the clipboard
      }
    },
  },
};
</script>
