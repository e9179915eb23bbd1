// Runs before the first paint, so that a dark page never flashes white. A choice made on the page wins over the
// browser's settings.
{
  /** @param {string} name */
  const chosen = (name) => {
    try {
      return localStorage.getItem(`evenwatt.${name}`);
    } catch {
      return null; // Storage is blocked in some private windows.
    }
  };
  const root = document.documentElement;
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.onchange = () => (root.dataset.theme = chosen("theme") ?? (dark.matches ? "dark" : "light"));
  dark.dispatchEvent(new Event("change"));
  const preferred = navigator.languages.find((language) => /^(en|zh)\b/.test(language));
  root.lang = chosen("language") ?? (preferred?.startsWith("zh") ? "zh-Hans" : "en");
}
