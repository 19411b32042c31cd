<template>
  <span hidden></span>
</template>

<script>
// Keeps the page's state after the "#" of its address. A notebook's address is not ours, and its kernel keeps the state.
const isServed = () => typeof window.solara?.rootPath === "string";

module.exports = {
  mounted() {
    this.read = (event) => {
      // By now the address may have been written again, so the event's own is read.
      this.hasWritten = false;
      this.act(["open", isServed() ? new URL(event?.newURL ?? location).hash.slice(1) : ""]);
    };
    if (isServed()) window.addEventListener("hashchange", this.read);
    this.read();
  },
  beforeDestroy() {
    window.removeEventListener("hashchange", this.read);
  },
  watch: {
    link() {
      if (!isServed() || !this.link) return;
      try {
        // A link that could not be opened whole stays in the history, where Back finds it.
        history[this.has_message && !this.hasWritten ? "pushState" : "replaceState"](history.state, "", `#${this.link}`);
        this.hasWritten = true;
      } catch {
        // Safari allows only so many a minute. The next change writes it again.
      }
    },
  },
};
</script>
