import type { Circle } from './data.js';

const EARTH_RADIUS_KM = 6371;
const STEPS = 120;
const DEGREE = Math.PI / 180;

type Position = [longitude: number, latitude: number];

/** The points at a great-circle distance from a centre, with a gap where the line crosses the date line. */
export function outline({ x, y, km }: Circle): Position[] {
  const [angle, latitude] = [km / EARTH_RADIUS_KM, y * DEGREE];
  const line: Position[] = [];
  for (let step = 0; step <= STEPS; step++) {
    const bearing = (2 * Math.PI * step) / STEPS;
    const sine = Math.sin(latitude) * Math.cos(angle) + Math.cos(latitude) * Math.sin(angle) * Math.cos(bearing);
    const east = Math.atan2(
      Math.sin(bearing) * Math.sin(angle) * Math.cos(latitude),
      Math.cos(angle) - Math.sin(latitude) * sine,
    );
    const longitude = ((x + east / DEGREE + 540) % 360) - 180;
    if (Math.abs(longitude - (line.at(-1)?.[0] ?? longitude)) > 180) line.push([Number.NaN, Number.NaN]);
    line.push([longitude, Math.asin(sine) / DEGREE]);
  }
  return line;
}

/** Ranges around all the points in which a kilometre is as long across as up. `aspect` is the frame's width over its height. */
export function mapRanges(
  points: readonly { x: number; y: number }[],
  aspect: number,
): { x: [number, number]; y: [number, number] } {
  const span = (values: number[]): [middle: number, size: number] => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return [(least + most) / 2, (most - least) * 1.1 || 0.01];
  };
  const [[x, across], [y, up]] = [span(points.map((point) => point.x)), span(points.map((point) => point.y))];
  const squeeze = Math.max(0.2, Math.cos(y * DEGREE));
  const height = Math.max(up, (across * squeeze) / aspect);
  const width = (height * aspect) / squeeze;
  return { x: [x - width / 2, x + width / 2], y: [y - height / 2, y + height / 2] };
}
