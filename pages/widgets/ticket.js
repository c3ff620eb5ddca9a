// A tab's sessionStorage outlives a reload, is copied to a duplicate, and is in no address.
const KEY = "sae-ticket";

export default function ({ data, setStateValue }) {
  let ticket = "";
  try {
    if (data.ticket) sessionStorage.setItem(KEY, data.ticket);
    ticket = sessionStorage.getItem(KEY) ?? "";
  } catch {
    // With storage turned off the dashboard works, and a reload starts afresh.
  }
  if (!data.ticket) setStateValue("answer", { question: data.question, ticket });
}
