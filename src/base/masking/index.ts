// What finds secrets in text. A script without any does not load it.
export { FormIndex } from "./form-index.js";
export { MaskedStream, maskStream } from "./masked-stream.js";
export { formsOf } from "./secret-forms.js";
