// All the texts and figures of the report, as page.py prepares them.
const data = JSON.parse(byId("data").textContent);
