/** Notes the longest gap between ticks of a 1 ms timer, and the most resident memory seen. */
export function watch() {
  const startRss = process.memoryUsage.rss();
  const seen = { stallMs: 0, rssGrowth: 0 };
  let last = performance.now();
  const tick = () => {
    seen.stallMs = Math.max(seen.stallMs, performance.now() - last);
    seen.rssGrowth = Math.max(seen.rssGrowth, process.memoryUsage.rss() - startRss);
    last = performance.now();
  };
  const timer = setInterval(tick, 1).unref();
  return () => {
    tick();
    clearInterval(timer);
    return seen;
  };
}
