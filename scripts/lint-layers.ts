import { layerFaults } from './layers.js';

const faults = layerFaults('.');
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
