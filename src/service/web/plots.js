// The trajectory and the convergence curve.
import { fitToDisplay } from "./viewer.js";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

function begin(canvas) {
  const context = fitToDisplay(canvas);
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  return [context, canvas.clientWidth, canvas.clientHeight];
}

// `points` has a row for each arm, of kx + i ky in cycles per pixel. So has `corrected`, whose first arm is drawn over them.
export function drawTrajectory(canvas, points, corrected) {
  const [context, width, height] = begin(canvas);
  const side = Math.min(width, height) - 12;
  context.translate(width / 2, height / 2);
  context.strokeStyle = colour("--line");
  context.strokeRect(-side / 2, -side / 2, side, side);
  const step = Math.ceil(points.nx / 1500);
  const trace = ({ values }, arm, name, lineWidth) => {
    context.beginPath();
    for (let i = 0; i < points.nx; i += step) {
      const at = 2 * (arm * points.nx + i);
      context.lineTo(side * values[at], side * values[at + 1]);
    }
    Object.assign(context, { strokeStyle: colour(name), lineWidth }).stroke();
  };
  for (let arm = Math.min(points.ny, 600) - 1; arm > 0; arm--) trace(points, arm, "--faint", 0.3);
  trace(points, 0, corrected ? "--faint" : "--accent", 1.2);
  if (corrected) trace(corrected, 0, "--accent", 1.2);
}

export function drawConvergence(canvas, { criterion, iterations }) {
  const [context, width, height] = begin(canvas);
  const [left, right, top, bottom, least, most] = [46, width - 16, 10, height - 22, -5, 1];
  const heightOf = (exponent) => bottom + ((top - bottom) * (Math.min(Math.max(exponent, least), most) - least)) / (most - least);
  context.fillStyle = colour("--faint");
  context.strokeStyle = colour("--line");
  context.textAlign = "right";
  for (let exponent = least; exponent <= most; exponent++) {
    context.strokeRect(left, Math.round(heightOf(exponent)) + 0.5, right - left, 0);
    context.fillText(`1e${exponent}`, left - 6, heightOf(exponent) + 4);
  }
  context.fillText(`iteration ${iterations}`, right, height - 6);
  context.textAlign = "left";
  context.fillText("1", left, height - 6);
  const last = criterion.at(-1);
  context.beginPath();
  criterion.forEach((value, i) => {
    const excess = Math.max((value - last) / last || 0, 1e-30);
    context.lineTo(left + ((right - left) * i) / Math.max(criterion.length - 1, 1), heightOf(Math.log10(excess)));
  });
  context.strokeStyle = colour("--accent");
  context.lineWidth = 1.5;
  context.stroke();
}
