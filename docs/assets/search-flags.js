// The search takes a leading dash for "without", so a flag such as --fresh would find nothing.
document.querySelector(".md-search__input").addEventListener("input", ({ target }) => {
  const bare = target.value.replace(/(^|\s)--(?=\w)/g, "$1");
  if (bare !== target.value) target.value = bare;
});
