// The links under an explorer. They give the picture and the data that are on show.
"use strict";

class ExplorerDownloads {
  constructor(explorer) {
    const { element } = explorer;
    const [svg, csv] = element.querySelectorAll(".mg-note a[download]");
    // A page that was opened from the disk may not read its pictures' pixels.
    const format = location.protocol === "file:" ? "WebP" : "PNG";
    const picture = Object.assign(document.createElement("a"), { textContent: format });
    this.fault = Object.assign(document.createElement("span"), { role: "alert" });
    Object.assign(this, { explorer, svg, csv, picture, start: explorer.shown });
    this.atStart = new Map([svg, csv].map((link) => [link, link.getAttribute("href")]));
    element.querySelector(".mg-files").replaceChildren(picture, ", ", csv, " or ", svg, ". ", this.fault);
    if (format === "PNG") this.makeOnClick(picture, "png", () => this.png());
    this.makeOnClick(csv, "csv", () => this.table());
    this.update();
  }

  // As in canonical_alpha=2_S=3.csv. The browser replaces what a file's name cannot hold.
  fileName(suffix) {
    const setting = this.explorer.setting().map(([key, stop]) => `${key.split(".")[1]}=${stop}`);
    return `${[this.explorer.element.id, ...setting].join("_")}.${suffix}`;
  }

  update() {
    const { explorer, svg, csv, picture } = this;
    const query = new URLSearchParams(explorer.setting());
    const name = explorer.element.id;
    const point = (link, href, download) => {
      link.href = href;
      if (download) link.download = this.fileName(download);
      else link.removeAttribute("download");
    };
    this.fault.textContent = "";
    point(picture, explorer.image.src, "webp");
    if (explorer.shown === this.start) {
      point(csv, this.atStart.get(csv), "csv");
      point(svg, this.atStart.get(svg), "svg");
      return void (svg.textContent = "SVG");
    }
    // The site holds no such files. Python can draw the one, and a click makes the other.
    point(csv, `?${query}#${name}`);
    const edition = document.querySelector("a.mg-run");
    if (edition) point(svg, `${edition.href}&figure=${name}&${query}`);
    else point(svg, `?#${name}`);
    svg.textContent = edition ? "SVG, in Run and edit" : "go back to the start for an SVG";
  }

  makeOnClick(link, suffix, make) {
    link.addEventListener("click", async (event) => {
      if (link.getAttribute("href") === this.atStart.get(link)) return;
      event.preventDefault();
      const download = this.fileName(suffix);
      this.fault.textContent = "";
      try {
        const href = URL.createObjectURL(await make());
        Object.assign(document.createElement("a"), { href, download }).click();
      } catch (error) {
        this.fault.textContent = `The file could not be made: ${error.message}. Try again.`;
      }
    });
  }

  async png() {
    const { image } = this.explorer;
    await image.decode();
    const { naturalWidth: width, naturalHeight: height } = image;
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    canvas.getContext("2d").drawImage(image, 0, 0);
    return new Promise((resolve) => canvas.toBlob(resolve));
  }

  // Each frame's table is gzip, as base64 in a script.
  async table() {
    const script = document.createElement("script");
    script.src = `${this.explorer.element.dataset.frames}/${this.explorer.shown}.js`;
    await new Promise((onload, fail) => {
      const onerror = () => fail(new Error("its data did not load"));
      document.head.append(Object.assign(script, { onload, onerror }));
    });
    const packed = new Blob([Uint8Array.from(atob(script.table), (byte) => byte.charCodeAt(0))]);
    const unpacked = packed.stream().pipeThrough(new DecompressionStream("gzip"));
    return new Response(unpacked, { headers: { "Content-Type": "text/csv" } }).blob();
  }
}
