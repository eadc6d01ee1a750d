// Bringing in a timetable: dropped anywhere on the page, or chosen in the dialog.
import { post } from "../api.js";
import { byId, element, fill, option, sentences } from "../dom.js";

/** Returns a function that opens the dialog. */
export function offerImport(onImported) {
  const dialog = byId("import-dialog");
  const form = dialog.querySelector("form");
  const faults = dialog.querySelector(".faults");
  fill(
    byId("zones"),
    Intl.supportedValuesOf("timeZone").map((zone) => option(zone)),
  );

  function open() {
    form.reset();
    faults.hidden = true;
    if (!dialog.open) dialog.showModal();
  }

  form.onsubmit = async (event) => {
    event.preventDefault();
    const body = new FormData();
    for (const [name, value] of new FormData(form)) if (value !== "") body.append(name, value);
    faults.hidden = true;
    Object.assign(form.elements.send, { disabled: true, textContent: "Reading…" });
    try {
      const timetable = await post("timetables/import", { body });
      dialog.close();
      onImported(timetable);
    } catch (error) {
      fill(
        faults,
        sentences(error).map((message) => element("p", {}, message)),
      ).hidden = false;
      // A fault names the field that settles it.
      error.faults
        ?.map((fault) => form.elements.namedItem(fault.field ?? ""))
        .find(Boolean)
        ?.focus();
    } finally {
      Object.assign(form.elements.send, { disabled: false, textContent: "Import" });
    }
  };
  form.elements.cancel.onclick = () => dialog.close();

  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  document.addEventListener(
    "dragleave",
    (event) => event.relatedTarget || document.body.classList.remove("dropping"),
  );
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    if (form.elements.send.disabled) return;
    // A mended file that is dropped on the open dialog keeps what has been typed there.
    if (!dialog.open) open();
    form.elements.file.files = event.dataTransfer.files;
    form.requestSubmit();
  });
  return open;
}
