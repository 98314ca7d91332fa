// Each piece of a figure shows a part of the same image, which the page so holds only once.
for (const piece of document.querySelectorAll(".piece")) {
  const figure = piece.parentElement;
  piece.append(figure.querySelector("img").cloneNode());
  figure.classList.add("in-pieces");
}
