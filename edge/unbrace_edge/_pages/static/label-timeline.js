// The strip of intervals that slides under the playhead.
import { byId, clamp, percent, readable, scorePaths, svg } from "./dom.js";

const PIXELS_PER_S = 36;
const TICK_S = 5;
const PRESENT_MARK = "◆";

export const presentKey = (terms) => `${PRESENT_MARK} ${readable(terms.noun)}`;

export function clockText(t_s) {
  const tenths = Math.round(t_s * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

export function timeAt(event, at_s) {
  const { left, width } = byId("timeline").getBoundingClientRect();
  return at_s + (event.clientX - left - width / 2) / PIXELS_PER_S;
}

export function drawTimeline(player, duration_s, intervals, selected) {
  const span_s = Math.max(byId("timeline").clientWidth / PIXELS_PER_S, 1);
  const [from_s, to_s] = [player.at_s - span_s / 2, player.at_s + span_s / 2];
  const share = (t_s) => clamp((t_s - from_s) / span_s, 0, 1);
  const visible = intervals.filter(({ start_s, end_s }) => end_s > from_s && start_s < to_s);
  byId("boxes").replaceChildren(...visible.map((one) => box(one, share(one.start_s), share(one.end_s), one === selected)));

  const { line, area } = scorePaths(player.scoresBetween(from_s, to_s).map(([t_s, score]) => [t_s - from_s, score]));
  byId("scores").setAttribute("viewBox", `0 -0.05 ${span_s} 1.1`);
  byId("score-line").setAttribute("d", line);
  byId("score-area").setAttribute("d", area);

  const ticks = [];
  for (let t_s = Math.ceil(Math.max(from_s, 0) / TICK_S) * TICK_S; t_s <= Math.min(to_s, duration_s); t_s += TICK_S) {
    ticks.push(svg("text", { x: percent(share(t_s)), y: 114, "text-anchor": "middle" }, clockText(t_s).slice(0, -2)));
  }
  byId("ticks").replaceChildren(...ticks);
}

function box({ activity, behavior, is_confirmed }, left, right, isSelected) {
  const classes = ["box", is_confirmed && "confirmed", behavior && "present", isSelected && "selected"];
  return svg(
    "svg",
    { class: classes.filter(Boolean).join(" "), x: percent(left), width: percent(right - left), y: 4, height: 48 },
    svg("rect", { width: "100%", height: "100%", rx: 4 }),
    svg("text", { x: 7, y: 20 }, readable(activity)),
    svg("text", { x: 7, y: 38, class: "present-mark" }, behavior ? PRESENT_MARK : ""),
  );
}
