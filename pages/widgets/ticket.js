// A tab's sessionStorage outlives a reload, is copied to a duplicate, and is in no address.
const KEY = "sae-ticket";
let timer;

export default function ({ data, setStateValue }) {
  let ticket = "";
  try {
    if (data.ticket) sessionStorage.setItem(KEY, data.ticket);
    ticket = sessionStorage.getItem(KEY) ?? "";
  } catch {
    // With storage turned off the dashboard works, and a reload starts afresh.
  }
  // Nothing is shown until the server has the answer, so it is repeated in case it was lost.
  const answer = (wait) => {
    setStateValue("answer", { question: data.question, ticket });
    timer = setTimeout(answer, wait, 2 * wait);
  };
  clearTimeout(timer);
  if (!data.ticket) answer(4000);
}
