import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { literal } from '../../src/2-engine/duckdb/quote.js';
import { writeCsv } from './writer.js';

const NO_HEADER = "header false, quote ''";

/** Requests around six Canadian cities. One in twenty repeats the one before, and a few are far away. */
export async function writePoi(folder: string, rows: number): Promise<void> {
  const cities =
    "[('Toronto', 43.7, -79.4), ('Toronto', 43.7, -79.4), ('Montreal', 45.5, -73.6), ('Calgary', 51.0, -114.1), ('Edmonton', 53.5, -113.5), ('Winnipeg', 49.9, -97.1), ('Halifax', 44.7, -63.6)]";
  await writeCsv(
    join(folder, 'requests.csv'),
    1,
    `select 1000 + n as _ID, timestamp '2021-06-21' + to_seconds(floor(86400 * uniform(i, 0))) as TimeSt, city[1] as City,
      round(city[2] + spread * normal(i, 2) * 0.6, 5) as Latitude, round(city[3] + spread * normal(i, 3), 5) as Longitude
    from (select n, n - (n % 20 = 1)::int as i, pick(${cities}, uniform(i, 1)) as city, if(uniform(i, 4) < 0.02, 14, 2) as spread from range(${rows}) as t(n))`,
  );
  await writeCsv(
    join(folder, 'pois.csv'),
    1,
    "from (values ('POI1', 52.27, -113.81), ('POI2', 45.42, -75.70), ('POI3', 46.09, -64.78)) as t(POIID, Latitude, Longitude)",
  );
}

/** Pickups around three centres of New York, with a rush on the 20th. */
export async function writeHotspots(folder: string, rows: number): Promise<void> {
  const centres =
    '[(-73.985, 40.755, 0.012), (-73.985, 40.755, 0.025), (-74.002, 40.725, 0.012), (-73.95, 40.72, 0.05), (-73.87, 40.77, 0.005)]';
  await writeCsv(
    join(folder, 'points.csv'),
    1,
    `select 'CAB', time, time + to_minutes(12), 1, round(3 * uniform(i, 5), 1), format('({:.6f},{:.6f})', centre[1] + centre[3] * normal(i, 3), centre[2] + centre[3] * normal(i, 4))
    from (select i, pick(${centres}, uniform(i, 0)) as centre,
      timestamp '2021-01-01' + to_seconds(floor(86400 * if(uniform(i, 1) < 0.06, 19 + uniform(i, 2), 31 * uniform(i, 2)))) as time from range(${rows}) as t(i))`,
    `${NO_HEADER}, delimiter ';'`,
  );
  await writeCsv(
    join(folder, 'zones.csv'),
    2,
    `select round(-73.96 + 0.04 * normal(i, 0), 3) as lon, round(40.74 + 0.03 * normal(i, 1), 3) as lat,
      round(lon + if(i % 2 = 0, 0.03, -0.03), 3), round(lat + 0.02, 3) from range(25) as t(i)`,
    NO_HEADER,
  );
}

/** Passengers in parties of four, who fly most legs of their party's route. One who skips a leg trips the data check. */
export async function writeFlights(folder: string, passengers: number): Promise<void> {
  const country = (leg: string): string =>
    `pick(['uk', 'uk', 'no', 'se', 'fr', 'de', 'es', 'us', 'ca', 'jp'], uniform(party * 100 + ${leg}, 0))`;
  await writeCsv(
    join(folder, 'flights.csv'),
    1,
    `select id + 1 as passengerId, party * 100 + leg as flightId, ${country('leg')} as "from", ${country('leg + 1')} as "to",
      date '2017-01-01' + floor((leg + 0.8 * uniform(party * 100 + leg, 1)) * (9 + party % 7))::int as date
    from (select id, id // 4 as party from range(${passengers}) as t(id)), range(30) as legs(leg)
    where leg < 4 + 26 * uniform(id, 2) and uniform(id * 100 + leg, 3) > 0.003
    order by date, flightId, passengerId`,
  );
  await writeCsv(
    join(folder, 'passengers.csv'),
    1,
    `select id + 1 as passengerId, 'First' || (id + 1) as firstName, 'Last' || (id + 1) as lastName from range(${passengers}) as t(id)`,
  );
}

/** A year of observations at four places, with seasons, in the columns that the pipeline names. */
export function writeWeather(path: string, rows: number): Promise<void> {
  const { columns } = (
    parse(readFileSync('pipelines/weather.yaml', 'utf8')) as {
      stages: { observations: { read: { columns: string[] } } };
    }
  ).stages.observations.read;
  const modelled: Readonly<Record<string, string>> = {
    Timestamp: `epoch_ms(timestamp '2021-01-01') + floor(year * 365 * 4)::bigint * 21600000`,
    Geohash: "place[1] || pick(['b0', 'k7', 'r2', 'x9'], uniform(i, 0))",
    temperature_surface: 'round(place[2] + place[3] * summer + 2.5 * normal(i, 1), 2)',
    relative_humidity_zerodegc_isotherm: 'round(48 - 15 * summer + 8 * normal(i, 2), 1)',
    snow_depth_surface: 'if(place[2] + place[3] * summer < 274, 0.2, 0)',
    categorical_rain_yes1_no0_surface: '(uniform(i, 3) < 0.15)::int',
  };
  const cells = columns.map(
    (name, index) => modelled[name] ?? `floor(uniform(i * 64 + ${index}, 4) * ${name.includes('1_') ? 2 : 10})::int`,
  );
  return writeCsv(
    path,
    1,
    `select ${cells.join(', ')}, null from (select i, i / ${rows} as year, -cos(2 * pi() * (year - 0.05)) as summer,
      [('9q8y', 288, 5), ('dk2y', 298, 4), ('dpxy', 282, 14), ('9whp', 289, 13)][1 + i % 4] as place from range(${rows}) as t(i))`,
    `${NO_HEADER}, delimiter ${literal('\t')}`,
  );
}
