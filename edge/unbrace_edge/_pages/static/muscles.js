import { clamp, html, percent, readable, svg } from "./dom.js";

// Levels are multiples of quiet standing, and span more than a linear bar could show.
const FULL_BAR_LEVEL = 15;

// One row for each sEMG site. A site appears once it has had a level, and stays, so that the page does not jump.
export class Muscles {
  #element;
  #sites;
  #seen = new Set();

  constructor(element, sites) {
    this.#element = element;
    this.#sites = sites;
  }

  // Says whether there is anything to show.
  show(levels) {
    const cells = this.#sites.flatMap((site, index) => {
      const level = levels[index];
      if (level !== null) this.#seen.add(site);
      if (!this.#seen.has(site)) return [];
      const share = clamp(Math.log1p(Math.max(level, 0)) / Math.log1p(FULL_BAR_LEVEL), 0, 1);
      return [
        html("span", {}, readable(site)),
        svg("svg", { class: "bar", "aria-hidden": true }, svg("rect", { width: percent(share), height: "100%" })),
        html("span", {}, level === null ? "–" : `${level.toFixed(1)}×`),
      ];
    });
    this.#element.replaceChildren(...cells);
    return cells.length > 0;
  }
}
