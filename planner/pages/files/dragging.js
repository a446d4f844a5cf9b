// Mark the page while files are dragged over it, so that style.css can spread the drop area over the window.
if (!window.loopwiseWatchesDrags) {
  window.loopwiseWatchesDrags = true;
  const mark = (on) => document.body.classList.toggle("dragging-files", on);
  let quiet;
  const notice = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    mark(true);
    // A drag that leaves the window or is dropped just stops sending events.
    clearTimeout(quiet);
    quiet = setTimeout(mark, 600, false);
  };
  for (const type of ["dragenter", "dragover"]) window.addEventListener(type, notice, true);
}
