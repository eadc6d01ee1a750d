// The top bar: who is signed in, and the theme.
import { forgetKey, get } from "../api.js";
import { byId } from "../dom.js";

const THEME = "yardhold.theme";

export function offerThemes(onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (localStorage.getItem(THEME) ?? (system.matches ? "dark" : "light")) === "dark";
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    byId("theme").textContent = isDark() ? "Light" : "Dark";
    onChange();
  };
  byId("theme").onclick = () => {
    localStorage.setItem(THEME, isDark() ? "light" : "dark");
    apply();
  };
  system.onchange = apply;
  apply();
}

export async function showCaller(signal) {
  const { name, role, keys_required: required } = await get("me", { signal });
  document.body.dataset.role = role;
  byId("key").textContent = `Sign out ${name} (${role})`;
  byId("key").hidden = !required;
  byId("key").onclick = () => {
    forgetKey();
    location.reload();
  };
}
