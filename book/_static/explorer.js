// Controls that swap precomputed pictures. Their positions are kept in the URL's query.
"use strict";

// A slider, or the radio buttons of a two-way choice.
class ExplorerControl {
  constructor(element) {
    this.element = element;
    this.stops = JSON.parse(element.dataset.stops);
    this.inputs = [...element.querySelectorAll("input")];
    this.key = this.inputs[0].name;
    this.range = element.querySelector("[type=range]");
    element.style.setProperty("--longest", Math.max(...this.stops.map((stop) => stop.length)));
  }

  get index() {
    return Number((this.range ?? this.inputs.find((input) => input.checked)).value);
  }

  // A number between the stops goes to the nearest one, so old links survive a new grid.
  moveTo(text) {
    const gaps = this.stops.map((stop) => Math.abs(parseFloat(stop) - parseFloat(text)));
    const least = Math.min(...gaps.filter(Number.isFinite));
    if (!this.stops.includes(text) && least === Infinity) return;
    const index = this.stops.includes(text) ? this.stops.indexOf(text) : gaps.indexOf(least);
    if (this.range) this.range.value = index;
    else this.inputs[index].checked = true;
  }

  showValue() {
    if (!this.range) return;
    this.range.nextElementSibling.textContent = this.stops[this.index];
    this.range.setAttribute("aria-valuetext", this.stops[this.index]);
  }
}

class Explorer {
  // A browser opens six connections to a host. The rest are kept for pictures that are wanted now.
  static REQUESTS = { ahead: 6, wanted: 8 };
  static MILLISECONDS = { rest: 150, slow: 400, retry: 2000 };
  static MOST_BEHIND = 6;
  static all = [];
  static requests = 0;

  // Files are named by their frame's number, or "numbers". The loaded elements themselves are kept
  // and shown, so that nothing depends on what a host lets the browser cache.
  loaded = new Map();
  loading = new Set();
  failed = new Set();
  // The frames that the controls have passed since the one on show, up to the one they are at.
  trail = [];
  moves = 0; // since the controls last rested
  timers = {};

  constructor(element) {
    this.element = element;
    this.image = element.querySelector("img");
    this.numbers = element.querySelector(".mg-numbers");
    this.status = Object.assign(document.createElement("div"), { className: "mg-status" });
    this.status.setAttribute("role", "status");
    this.image.before(this.status);
    this.controls = [...element.querySelectorAll(".mg-control")].map((e) => new ExplorerControl(e));
    this.shown = this.frame();
    if (!this.image.complete) this.watch(this.shown, this.image);
    else if (this.image.naturalWidth) this.loaded.set(this.shown, this.image);
    this.downloads = new ExplorerDownloads(this);

    const query = new URLSearchParams(location.search);
    for (const control of this.controls) {
      control.moveTo(query.get(control.key));
      for (const event of ["pointerenter", "focusin"])
        control.element.addEventListener(event, () => this.update({ held: control }));
      control.element.addEventListener("input", () => {
        // Browsers limit how often the URL may change.
        this.after("rest", () => this.rest());
        this.update({ held: control, moves: this.moves + 1 });
      });
    }
    if (document.fullscreenEnabled) this.offerFullScreen();
    Explorer.all.push(this);
    this.update();
    new IntersectionObserver((entries) =>
      this.update({ inView: entries.at(-1).isIntersecting }),
    ).observe(element);
  }

  offerFullScreen() {
    const button = document.createElement("button");
    const isFull = () => document.fullscreenElement === this.element;
    const label = () => (button.textContent = isFull() ? "Leave the full screen" : "Fill the screen");
    Object.assign(button, { type: "button", className: "mg-full-screen" });
    button.onclick = () => (isFull() ? document.exitFullscreen() : this.element.requestFullscreen());
    this.element.addEventListener("fullscreenchange", label);
    label();
    this.element.querySelector(".mg-note").append(" ", button);
  }

  // The first control moves fastest in the numbering of the frames.
  frame(moved, index) {
    const digit = (control) => (control === moved ? index : control.index);
    return this.controls.reduceRight((frame, c) => frame * c.stops.length + digit(c), 0);
  }

  // Each control's key and stop in the frame on show, which the controls may have left.
  setting() {
    let rest = this.shown;
    return this.controls.map(({ key, stops }) => {
      const stop = stops[rest % stops.length];
      rest = Math.floor(rest / stops.length);
      return [key, stop];
    });
  }

  after(name, action) {
    clearTimeout(this.timers[name]);
    this.timers[name] = setTimeout(action, Explorer.MILLISECONDS[name]);
  }

  rest() {
    const url = new URL(location.href);
    for (const { key, stops, index } of this.controls) url.searchParams.set(key, stops[index]);
    url.hash = this.element.id;
    history.replaceState(history.state, "", url);
    this.failed.clear();
    this.update({ moves: 0 });
  }

  update(change = {}) {
    Object.assign(this, change);
    const wanted = this.frame();
    if (wanted !== this.trail.at(-1)) {
      this.trail.push(wanted);
      this.controls.forEach((control) => control.showValue());
      this.slow = false;
      this.after("slow", () => this.update({ slow: true }));
    }
    this.paint ??= requestAnimationFrame(() => this.advance());
    const lacking = this.lacking(wanted);
    this.report(lacking);
    // A slow picture does not wait for the older requests that may be holding it up.
    this.request(lacking, this.slow ? Infinity : Explorer.REQUESTS.wanted);
    if (this.inView && !navigator.connection?.saveData)
      this.request(["numbers", ...this.ahead()], Explorer.REQUESTS.ahead);
  }

  // Pictures often arrive together. Each gets one paint, unless that would lag far behind.
  advance() {
    this.paint = null;
    const ready = [...this.trail.keys()].filter((step) => {
      const frame = this.trail[step];
      return !this.lacking(frame).length && (step > 0 || this.loaded.get(frame) !== this.image);
    });
    if (ready.length === 0) return;
    this.trail = this.trail.slice(ready.at(-Explorer.MOST_BEHIND) ?? ready[0]);
    this.show(this.trail[0]);
    this.update();
  }

  // The page comes with the numbers of its first frame.
  lacking(frame) {
    const files = frame === this.shown ? [frame] : [frame, "numbers"];
    return files.filter((file) => !this.loaded.has(file));
  }

  // The frames one move away, nearest first: along the control in hand, then, unless it is being
  // dragged, along the others.
  ahead() {
    const along = (controls) =>
      controls
        .flatMap((control) => control.stops.map((_, index) => ({ control, index })))
        .sort((a, b) => Math.abs(a.index - a.control.index) - Math.abs(b.index - b.control.index))
        .map(({ control, index }) => this.frame(control, index));
    return [...along(this.held ? [this.held] : []), ...along(this.moves > 1 ? [] : this.controls)];
  }

  request(files, limit) {
    const folder = this.element.dataset.frames;
    for (const file of files) {
      if (Explorer.requests >= limit) return;
      if ([this.loaded, this.loading, this.failed].some((known) => known.has(file))) continue;
      const element = document.createElement(file === "numbers" ? "script" : "img");
      this.watch(file, element);
      element.src = file === "numbers" ? `${folder}/numbers.js` : `${folder}/${file}.webp`;
      if (file === "numbers") document.head.append(element);
    }
  }

  watch(file, element) {
    this.loading.add(file);
    Explorer.requests += 1;
    element.onload = element.onerror = ({ type }) => {
      this.loading.delete(file);
      Explorer.requests -= 1;
      if (type === "load") this.loaded.set(file, element);
      else this.failed.add(file);
      if (this.lacking(this.frame()).some((file) => this.failed.has(file))) this.retryLater();
      for (const explorer of new Set([this, ...Explorer.all])) explorer.update();
    };
  }

  retryLater() {
    this.after("retry", () => {
      if (!this.inView) return this.retryLater();
      for (const file of this.lacking(this.frame())) this.failed.delete(file);
      this.update();
    });
  }

  // A picture and its numbers change together.
  show(frame) {
    const image = this.loaded.get(frame);
    if (image === this.image) return;
    for (const name of ["alt", "width", "height"])
      image.setAttribute(name, this.image.getAttribute(name));
    image.decoding = "sync";
    this.image.replaceWith(image);
    if (frame !== this.shown) {
      const span = (textContent) => Object.assign(document.createElement("span"), { textContent });
      const lines = this.loaded.get("numbers").readouts[frame];
      this.numbers.replaceChildren(...lines.flatMap((line) => [span(line), " "]));
    }
    Object.assign(this, { image, shown: frame });
    this.downloads.update();
  }

  report(lacking) {
    this.image.setAttribute("aria-busy", this.shown !== this.frame());
    // A failure stays on show during the next try.
    this.broken = lacking.some((file) => this.broken || this.failed.has(file));
    let text = lacking.length && this.slow ? "Loading this picture…" : "";
    if (this.broken) text = "This picture did not load. Trying again…";
    if (this.status.textContent !== text) this.status.textContent = text;
  }
}

document.addEventListener("DOMContentLoaded", () =>
  document.querySelectorAll(".mg-explorer").forEach((element) => new Explorer(element)),
);
