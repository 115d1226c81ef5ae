// A page that was opened from disk may not fetch the others, so its search shows no excerpts.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

// Search puts a section's heading before a mention on a page, and the project's history last.
document.addEventListener("DOMContentLoaded", () => {
  if (typeof Scorer === "undefined") return;
  Scorer.score = ([page, , anchor, , score]) => {
    if (page === "CHANGELOG") return 0;
    return anchor ? score + Scorer.title : score;
  };
});
