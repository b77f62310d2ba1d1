// Answers a spot check from the keyboard.
import { onKeys } from "./keys.js";

// A key that is held down would answer for conversations that nobody has read.
const press = (key) => (event) => event.repeat || document.querySelector(`[data-key=${key}]`)?.click();
onKeys(Object.fromEntries([..."ynsb"].flatMap((key) => [key, key.toUpperCase()].map((typed) => [typed, press(key)]))));
// So that the arrow keys scroll the conversation.
document.querySelector(".spot-check .log")?.focus({ preventScroll: true, focusVisible: false });
