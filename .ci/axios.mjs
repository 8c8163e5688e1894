import { readFileSync } from 'node:fs';

// slo uses axios's HTTP adapter alone, and follows redirects and opens tunnels itself. Loading the
// other parts would slow every check, and so would Node's fetch, which one look at FormData loads.
const UNUSED =
  /^(\.{1,2}\/(adapters\/)?(fetch|xhr)\.js|form-data|follow-redirects|https-proxy-agent|http2)$/;

const STAND_IN = `
export default function leftOut() {
  throw new Error('This part of axios is left out of the bundle.');
}
export const getFetch = leftOut;
`;

/** An esbuild plugin that leaves those parts out. */
export const leanAxios = {
  name: 'lean-axios',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: UNUSED }, ({ importer }) =>
      /[\\/]axios[\\/]lib[\\/]/.test(importer) ? { path: 'unused', namespace: 'axios' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'axios' }, () => ({ contents: STAND_IN }));
    onLoad({ filter: /axios[\\/]lib[\\/]utils\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replaceAll('G.FormData', 'undefined'),
    }));
  },
};
