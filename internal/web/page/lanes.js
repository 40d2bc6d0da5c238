// The time that a step takes on each LP: a lane for each, all to one scale.

import { followPointer, StepAxis } from "./axes.js";
import { byId, setText } from "./dom.js";
import { duration, number } from "./format.js";
import { compareHosts, hostColour, hostName } from "./hosts.js";
import { css, INK, MUTED, RULE } from "./palette.js";
import { label, line, surface } from "./surface.js";

/** @import {Costs, Lane, Overview, Run} from "./types.js" */

const LANE_HEIGHT_MIN = 16;
const TWO_LINES = 32;
const LANES_MARGIN = 42;

let redrawLanes = () => {};
followPointer(byId("lanes"), () => redrawLanes());

/**
 * The seconds at the top of a lane. The rare long step is cut off, so as not to flatten the rest.
 * @param {Lane[]} lanes
 */
function laneScale(lanes) {
  const totals = lanes
    .flatMap((lane) => lane.compute.flatMap((compute, i) => (compute === null ? [] : [compute + (lane.wait[i] ?? 0)])))
    .sort((a, b) => a - b);
  return 1.2 * (totals[Math.floor(totals.length * 0.95)] || 1e-3);
}

/**
 * A lane's mean compute and wait time over some spans.
 * @param {Lane} lane
 * @param {number} from
 * @param {number} to
 */
function laneMean(lane, from, to) {
  const mean = (/** @type {(number | null)[]} */ column) => {
    const values = column.slice(from, to).filter((value) => value !== null);
    return values.length ? duration(values.reduce((a, b) => a + b) / values.length) : "";
  };
  return mean(lane.compute) && `${mean(lane.compute)} + ${mean(lane.wait)}`;
}

/**
 * @param {Overview} overview
 * @param {Run} run
 * @param {Costs | null} costs
 */
export function drawLanes(overview, run, costs) {
  redrawLanes = () => drawLanes(overview, run, costs);
  const lanes = [...(costs?.lanes ?? [])].sort(compareHosts);
  const span = costs?.width ?? 1;
  const canvas = byId("lanes");
  canvas.style.minHeight = `${lanes.length * LANE_HEIGHT_MIN + LANES_MARGIN}px`;
  const { pen, width, height } = surface(canvas);
  const left = 124;
  const axis = new StepAxis({ left, top: 22, width: width - left, height: height - LANES_MARGIN }, run.step);
  const pitch = axis.box.height / lanes.length;
  const scale = laneScale(lanes);
  const rise = (/** @type {number} */ seconds) => Math.min(seconds / scale, 1) * pitch * 0.9;

  lanes.forEach((lane, row) => {
    const floor = Math.round(axis.box.top + (row + 1) * pitch);
    const computing = new Path2D();
    const waiting = new Path2D();
    const crest = new Path2D();
    lane.compute.forEach((compute, i) => {
      if (compute === null) return;
      const x = Math.round(axis.x(i * span));
      const across = Math.round(axis.x((i + 1) * span)) - x;
      computing.rect(x, floor, across, -rise(compute));
      crest.rect(x, floor - rise(compute), across, Math.min(1.5, rise(compute)));
      waiting.rect(x, floor - rise(compute), across, rise(compute) - rise(compute + (lane.wait[i] ?? 0)));
    });
    pen.fillStyle = "#2c364e";
    pen.fill(waiting);
    pen.fillStyle = css(hostColour(lane.id), 0.6);
    pen.fill(computing);
    pen.fillStyle = css(hostColour(lane.id));
    pen.fill(crest);
    line(pen, RULE, [0, floor + 0.5, width, floor + 0.5]);
  });
  axis.draw(pen);
  axis.drawMarks(pen, run.marks, true);

  const step = axis.drawPointer(pen);
  lanes.forEach((lane, row) => {
    const living = overview.members.some((member) => member.id === lane.id);
    const middle = axis.box.top + (row + 0.5) * pitch;
    const to = step === null ? lane.compute.length : Math.ceil(step / span);
    const reading = laneMean(lane, Math.max(to - (step === null ? 8 : 1), 0), to);
    const style = { colour: living ? INK : MUTED, size: 12, room: left - 8 };
    if (pitch >= TWO_LINES) {
      label(pen, hostName(lane.id), 0, middle - 7, style);
      label(pen, living || step !== null ? reading : "gone", 0, middle + 8, { size: 10.5 });
    } else {
      label(pen, step === null ? hostName(lane.id) : reading, 0, middle, { ...style, size: 11 });
    }
  });
  const note = step === null ? `full height is ${duration(scale)}` : `at step ${number(step)}`;
  setText(byId("lanes-note"), lanes.length ? note : "");
}
