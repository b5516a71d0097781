// Draws a wearer. What a sensor measures is solid and carries the sensor; what is guessed is thin and dotted.
import { clamp, html, readable, setAttributes, svg } from "./dom.js";

const ANKLE_HEIGHT_MM = 50;
const HEAD_RADIUS_MM = 100;
const SENSOR_RADIUS_MM = 28;
const EASING_MS = 60;
const SETTLED_MS = 8 * EASING_MS;
// Lines that fill out the body, each drawn in the manner of the segment that it moves with.
const LINKS = [
  ["left_hip", "right_hip", "pelvis"],
  ["spine", "chest", "chest"],
  ["left_shoulder", "right_shoulder", "chest"],
];
// How far along its segment a sensor is drawn, where that is not half way.
const SENSOR_PLACES = { head: 0.75, chest: -0.6, pelvis: 0.3 };
const TRUNK = ["pelvis", "chest"];

export class Figure {
  #joints;
  #segments;
  #lines;
  #sensors;
  #head = svg("circle", { class: "limb head", r: HEAD_RADIUS_MM });
  #element;
  #turn_rad;
  #shown = null;
  #target = null;
  #targetTime_ms = 0;
  #isMoving = false;

  // The view is from the wearer's right at a turn of 0 degrees, and from the front at 90.
  constructor(element, body, turn_deg) {
    this.#element = element;
    this.#joints = body.joints;
    this.#segments = Object.keys(body.segments);
    this.#turn_rad = (turn_deg * Math.PI) / 180;
    const bones = Object.entries(body.segments).map(([segment, ends]) => [...ends, segment]);
    const nearness = ([, , segment]) => segment.startsWith("right") - segment.startsWith("left");
    const kind = (segment) => (TRUNK.includes(segment) ? "limb trunk" : "limb");
    this.#lines = [...LINKS, ...bones.filter(([, , segment]) => segment !== "head")]
      .sort((a, b) => nearness(a) - nearness(b))
      .map((bone) => [svg("line", { class: kind(bone[2]), "data-segment": bone[2] }), ...bone]);
    this.#sensors = bones.map((bone) => [svg("circle", { class: "sensor", r: SENSOR_RADIUS_MM }), ...bone]);
    element.setAttribute("viewBox", "-750 -1900 1500 2000");
    element.replaceChildren(
      svg("ellipse", { class: "floor", rx: 520, ry: 80 }),
      this.#head,
      ...this.#lines.map(([line]) => line),
      ...this.#sensors.map(([sensor]) => sensor),
    );
  }

  show(figure, activity) {
    const measured = new Set(this.#segments.filter((_, index) => figure.measured & (1 << index)));
    const joints = Object.fromEntries(this.#joints.map((name, at) => [name, figure.joints_mm.slice(3 * at, 3 * at + 3)]));
    if (activity !== "one_leg_stand") bendGuessedLeg(joints, measured);
    const floor_mm = Math.min(joints.left_ankle[2], joints.right_ankle[2], 0) - ANKLE_HEIGHT_MM;
    const [cos, sin] = [Math.cos(this.#turn_rad), Math.sin(this.#turn_rad)];
    const feet_mm = (joints.left_ankle[0] + joints.right_ankle[0]) / 2;
    this.#target = {};
    for (const [name, [x, y, z]] of Object.entries(joints)) {
      this.#target[name] = [(x - feet_mm) * cos + y * sin, floor_mm - z];
    }
    this.#shown ??= { ...this.#target };
    this.#mark(measured);
    this.#targetTime_ms = performance.now();
    if (!this.#isMoving) this.#move(this.#targetTime_ms - EASING_MS / 4);
  }

  #mark(measured) {
    for (const [line, , , segment] of this.#lines) line.classList.toggle("guessed", !measured.has(segment));
    for (const [sensor, , , segment] of this.#sensors) sensor.toggleAttribute("hidden", !measured.has(segment));
    this.#head.classList.toggle("guessed", !measured.has("head"));
    const names = [...measured].map(readable).join(", ") || "nothing";
    setAttributes(this.#element, { role: "img", "aria-label": `Posture. Measured: ${names}.` });
  }

  #move(before_ms) {
    const now_ms = performance.now();
    const share = 1 - Math.exp((before_ms - now_ms) / EASING_MS);
    for (const name of this.#joints) this.#shown[name] = between(this.#shown[name], this.#target[name], share);
    this.#draw(this.#shown);
    this.#isMoving = now_ms - this.#targetTime_ms < SETTLED_MS;
    if (this.#isMoving) requestAnimationFrame(() => this.#move(now_ms));
  }

  #draw(at) {
    for (const [line, from, to] of this.#lines) {
      setAttributes(line, { x1: at[from][0], y1: at[from][1], x2: at[to][0], y2: at[to][1] });
    }
    for (const [sensor, from, to, segment] of this.#sensors) {
      const [cx, cy] = between(at[from], at[to], SENSOR_PLACES[segment] ?? 0.5);
      setAttributes(sensor, { cx, cy });
    }
    const [cx, cy] = between(at.head, at.crown, 0.45);
    setAttributes(this.#head, { cx, cy });
  }
}

export function figureLegend() {
  const key = (text, shape) => html("li", {}, svg("svg", { viewBox: "0 0 240 140", "aria-hidden": true }, shape), text);
  const line = { x1: 35, y1: 70, x2: 205, y2: 70 };
  return html(
    "ul",
    { class: "legend figure-legend" },
    key("Sensor", svg("circle", { class: "sensor", cx: 170, cy: 70, r: 45 })),
    key("Measured", svg("line", { class: "limb", ...line })),
    key("Guessed", svg("line", { class: "limb guessed", ...line })),
  );
}

// A leg without sensors hangs straight, which would hold a seated figure in the air. Past the reach of a
// walking step, let it follow the other leg.
function bendGuessedLeg(joints, measured) {
  for (const [side, other] of [["left", "right"], ["right", "left"]]) {
    if (measured.has(`${side}_thigh`) || measured.has(`${side}_shank`) || !measured.has(`${other}_thigh`)) continue;
    const [hip, knee] = [joints[`${other}_hip`], joints[`${other}_knee`]];
    const flexion_deg = (Math.atan2(knee[0] - hip[0], hip[2] - knee[2]) * 180) / Math.PI;
    for (const joint of ["knee", "ankle"]) {
      const [x, y, z] = joints[`${other}_${joint}`];
      const name = `${side}_${joint}`;
      joints[name] = between(joints[name], [x, -y, z], clamp((flexion_deg - 25) / 25, 0, 1));
    }
  }
}

const between = (from, to, share) => from.map((value, axis) => value + share * (to[axis] - value));
