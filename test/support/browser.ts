import { execFileSync } from 'node:child_process';
import { chromium, type Page } from 'playwright-core';

export function launchChromium() {
  const found = execFileSync('sh', ['-c', 'command -v chromium'], {
    encoding: 'utf8',
    env: process.env,
  });
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  return chromium.launch({ executablePath: found.trim(), args });
}

/** For each element, the luminance of its text over that of its background. */
export async function contrastsOf(page: Page): Promise<number[]> {
  const pairs = await page.evaluate(() => {
    const behind = (node) => {
      const colour = getComputedStyle(node).backgroundColor;
      return colour === 'rgba(0, 0, 0, 0)' ? behind(node.parentElement) : colour;
    };
    return [...document.querySelectorAll('main :not(svg *, svg, i)')].map((node) => [
      getComputedStyle(node).color,
      behind(node),
    ]);
  });
  const luminance = (colour: string) => {
    const [r, g, b] = colour
      .match(/\d+/g)
      .map((part) => ((Number(part) / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  return pairs.map(([ink, paper]) => luminance(ink) / luminance(paper));
}
