// Brings each vehicle's part of the page to life.

const vehicles = JSON.parse(document.getElementById("data").textContent, unpack);

for (const [key, data] of Object.entries(vehicles)) {
  if (!data) continue;
  const article = document.getElementById(key);
  const timeWindow = new TimeWindow(data.timeline, article.querySelector(".window"));
  for (const figure of article.querySelectorAll(".chart")) {
    new Chart(figure, data.charts[figure.dataset.chart], timeWindow);
  }
  const replay = new Replay(article.querySelector(".replay"), data.replay);
  for (const button of article.querySelectorAll(".seek")) {
    button.addEventListener("click", () => {
      replay.stopAt(Number(button.dataset.time));
      replay.root.scrollIntoView({ block: "center" });
    });
  }
}
